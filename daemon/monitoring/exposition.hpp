// Writes Prometheus's text format, version 0.0.4.
#pragma once

#include <initializer_list>
#include <string>

#include "daemon/monitoring/statistics.hpp"

namespace graftd::daemon {

class Exposition {
public:
    static constexpr std::string_view content_type = "text/plain; version=0.0.4; charset=utf-8";

    // The value may be any printable text. One with no name is left out.
    struct Label {
        std::string_view name;
        std::string_view value;
    };
    using Labels = std::initializer_list<Label>;

    // Each begins a family, which the samples that follow belong to. The name gets graftd's prefix.
    Exposition& counter(std::string_view name, std::string_view help) { return begin(name, "counter", help); }
    Exposition& gauge(std::string_view name, std::string_view help) { return begin(name, "gauge", help); }
    void histogram(std::string_view name, std::string_view help, const Latencies& latencies);

    Exposition& add(std::uint64_t value, Labels labels = {});
    // In seconds.
    Exposition& add(dns::Duration value, Labels labels = {});

    [[nodiscard]] std::string take() noexcept { return std::move(text_); }

private:
    Exposition& begin(std::string_view name, std::string_view type, std::string_view help);
    void write(std::string_view suffix, Labels labels, std::string_view value);

    std::string family_;
    std::string text_;
};

}  // namespace graftd::daemon
