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

}  // namespace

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
