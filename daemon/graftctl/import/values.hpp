// Small readers of what directives say. Their causes are fit for the report.
#pragma once

#include <string>
#include <vector>

#include "dns/text/error.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon::importer {

inline constexpr std::string_view blanks = " \t\r\f\v";
inline constexpr std::uint16_t plain_dns_port = 53;

[[nodiscard]] std::string_view trimmed(std::string_view text) noexcept;
[[nodiscard]] std::vector<std::string_view> words_in(std::string_view text);
// `choices` has spaces between them.
[[nodiscard]] bool is_among(std::string_view word, std::string_view choices) noexcept;

// The cause for a value that is no `kind`, such as "address".
[[nodiscard]] std::unexpected<std::string> is_no(std::string_view text, std::string_view kind);

[[nodiscard]] dns::OrCause<std::uint32_t> to_number(std::string_view text);
// With perhaps k, m or g after it.
[[nodiscard]] dns::OrCause<std::uint64_t> to_size(std::string_view text);
[[nodiscard]] dns::OrCause<std::uint16_t> to_port(std::string_view text);
// An address, and perhaps `port_mark` and a port. A link-local one may name its interface.
[[nodiscard]] dns::OrCause<dns::Endpoint> to_endpoint(std::string_view text, char port_mark,
                                                      std::uint16_t default_port);

// A domain in lower case. Unlike a dns::Name it is small, as a list may have millions.
class Domain {
public:
    Domain() = default;  // the root
    [[nodiscard]] static dns::OrCause<Domain> parse(std::string_view text);

    [[nodiscard]] bool is_root() const noexcept { return text_.empty(); }
    [[nodiscard]] Domain parent() const;
    // Without the last dot, but for the root.
    [[nodiscard]] std::string text() const { return is_root() ? "." : text_; }
    [[nodiscard]] std::string wildcard() const { return is_root() ? "*" : "*." + text_; }
    [[nodiscard]] bool is_within(const Domain& zone) const noexcept;

    auto operator<=>(const Domain&) const = default;

private:
    std::string text_;
};

// The deepest entry of a map or set whose domain is `domain` or above it, or null.
template <class Map>
[[nodiscard]] const typename Map::value_type* closest(const Map& map, Domain domain) {
    for (; !map.empty(); domain = domain.parent()) {
        if (const auto found = map.find(domain); found != map.end()) return &*found;
        if (domain.is_root()) break;
    }
    return nullptr;
}

}  // namespace graftd::daemon::importer
