#include "daemon/monitoring/exposition.hpp"

#include <fmt/core.h>

namespace graftd::daemon {
namespace {

std::string in_seconds(dns::Duration duration) {
    return fmt::format("{}", std::chrono::duration<double>{duration}.count());
}

std::string escaped(std::string_view value) {
    std::string text;
    for (const char letter : dns::printable(value)) {
        if (letter == '\\' || letter == '"') text += '\\';
        text += letter;
    }
    return text;
}

}  // namespace

Exposition& Exposition::begin(std::string_view name, std::string_view type, std::string_view help) {
    family_ = fmt::format("graftd_{}", name);
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", family_, help, type);
    return *this;
}

void Exposition::histogram(std::string_view name, std::string_view help, const Latencies& latencies) {
    begin(name, "histogram", help);
    std::uint64_t count = 0;
    for (std::size_t i = 0; i < latencies.buckets.size(); ++i) {
        count += latencies.buckets[i];
        const auto bound = Latencies::upper_bound(i);
        write("_bucket", {{"le", bound ? in_seconds(*bound) : "+Inf"}}, std::to_string(count));
    }
    write("_sum", {}, in_seconds(latencies.sum));
    write("_count", {}, std::to_string(count));
}

Exposition& Exposition::add(std::uint64_t value, Labels labels) {
    write("", labels, std::to_string(value));
    return *this;
}

Exposition& Exposition::add(dns::Duration value, Labels labels) {
    write("", labels, in_seconds(value));
    return *this;
}

void Exposition::write(std::string_view suffix, Labels labels, std::string_view value) {
    std::string pairs;
    for (const Label& label : labels) {
        if (label.name.empty()) continue;
        pairs += fmt::format("{}{}=\"{}\"", pairs.empty() ? '{' : ',', label.name, escaped(label.value));
    }
    if (!pairs.empty()) pairs += '}';
    text_ += fmt::format("{}{}{} {}\n", family_, suffix, pairs, value);
}

}  // namespace graftd::daemon
