#include "config/filter.hpp"

#include <fmt/core.h>

namespace graftd::config {
namespace {

dns::RrType read_filtered_type(const Value& item) {
    const auto type = dns::parse_type(item.text());
    if (!type || (is_meta_type(*type) && *type != dns::RrType::any))
        item.reject(fmt::format("\"{}\" is no type of record", item.text()));
    return *type;
}

void read_dns64_prefix(const Value& value, Settings& settings) {
    settings.engine.dns64.prefix.reset();
    if (value.text().empty()) return;
    if (!dns::Dns64::is_usable_prefix(value.subnet()))
        value.reject("it must be an IPv6 network of 32, 40, 48, 56, 64 or 96 bits, with bits 64 to 71 zero");
    settings.engine.dns64.prefix = value.subnet();
}

// "::ffff:0:0/96" is always excluded, and would stand for all of IPv4 here.
void read_dns64_exclusions(const Value& value, Settings& settings) {
    settings.engine.dns64.exclude.clear();
    for (const Value& item : value.items()) {
        const dns::Subnet network = item.subnet();
        if (!network.base().is_v4() || !item.text().contains(':'))
            settings.engine.dns64.exclude.push_back(network);
    }
}

}  // namespace

Section dns64_section() {
    return {.name = "dns64", .keys = {{"prefix", read_dns64_prefix}, {"exclude", read_dns64_exclusions}}};
}

Section filter_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "filter",
            .keys = {{"rebinding", [](V v, S s) { s.engine.filter.rebinding = v.boolean(); }},
                     {"addresses", [](V v, S s) { s.engine.filter.addresses = v.list(&Value::subnet); }},
                     {"except", [](V v, S s) { s.engine.filter.except = v.list(&Value::name); }},
                     {"types", [](V v, S s) { s.engine.filter.types = v.list(read_filtered_type); }},
                     {"single-label", [](V v, S s) { s.engine.filter.single_label = v.boolean(); }}}};
}

}  // namespace graftd::config
