#include "config/transfer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/schema.hpp"
#include "config/secret_files.hpp"
#include "dns/text/encoding.hpp"

namespace graftd::config {
namespace {

void read_algorithm(const Value& value, Settings& settings) {
    settings.keys.back().algorithm = static_cast<dns::TsigAlgorithm>(value.choice(dns::tsig_algorithm_names));
}

void read_secret(const Value& value, Settings& settings) {
    const std::string path = value.path().string();
    auto secret = dns::decode(dns::Encoding::base64, read_secret_file(value));
    if (!secret || secret->empty()) {
        value.reject(fmt::format("{} must hold the secret in base64, and nothing else", path));
    }
    settings.keys.back().secret = std::move(*secret);
}

void check_key_is_new(const Value& table, const Settings& settings) {
    const dns::Name& name = settings.keys.back().name;
    if (std::ranges::count(settings.keys, name, &dns::TsigKey::name) > 1) {
        table.reject(fmt::format("there is already a [[key]] named \"{}\"", to_text(name)));
    }
}

}  // namespace

void TransferSource::read_primaries(const Value& value) {
    for (const Value& item : value.items()) {
        const dns::Endpoint primary = item.remote_endpoint(dns_port);
        if (std::ranges::count(primaries, primary) == 0) primaries.push_back(primary);
        if (primaries.size() > max_primaries) {
            value.reject(fmt::format("there may be at most {} primaries", max_primaries));
        }
    }
    if (primaries.empty()) value.reject("there must be at least one primary");
}

void TransferSource::read_key(const Value& value) {
    key = value.name();
    key_line = value.line();
}

void TransferSource::check(const Value& table, bool has_file) const {
    if (has_file && !primaries.empty()) table.reject("it takes \"file\" or \"primaries\", not both");
    if (!has_file && primaries.empty()) table.reject("the key \"file\" is missing, or else \"primaries\"");
    if (key && has_file) table.reject("\"key\" signs transfers, so it goes only with \"primaries\"");
}

void TransferSource::check_key(std::span<const dns::TsigKey> keys) const {
    if (!key || std::ranges::count(keys, *key, &dns::TsigKey::name) > 0) return;
    throw Fault{key_line, fmt::format("there is no [[key]] named \"{}\"", to_text(*key))};
}

Section key_section() {
    const auto read_name = [](const Value& value, Settings& settings) {
        settings.keys.back().name = value.name();
    };
    return {.name = "key",
            .add_item = [](Settings& settings) { settings.keys.emplace_back(); },
            .keys = {{"name", read_name, required},
                     {"algorithm", read_algorithm},
                     {"secret-file", read_secret, required}},
            .check = check_key_is_new};
}

}  // namespace graftd::config
