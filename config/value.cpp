#include "config/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "config/spelling.hpp"

namespace graftd::config {
namespace {

struct Unit {
    std::string_view name;
    double factor;
};

constexpr double minute = 60;
constexpr double hour = 60 * minute;
constexpr double day = 24 * hour;
constexpr auto time_units = std::to_array<Unit>(
    {{"s", 1}, {"sec", 1}, {"m", minute}, {"min", minute}, {"h", hour}, {"d", day}, {"w", 7 * day}});

constexpr double kibi = 1024;
constexpr double mebi = kibi * kibi;
constexpr double gibi = mebi * kibi;
constexpr double largest_size = gibi * kibi;
constexpr auto size_units = std::to_array<Unit>({{"b", 1},
                                                 {"k", kibi},
                                                 {"m", mebi},
                                                 {"g", gibi},
                                                 {"kib", kibi},
                                                 {"mib", mebi},
                                                 {"gib", gibi},
                                                 {"kb", 1e3},
                                                 {"mb", 1e6},
                                                 {"gb", 1e9}});

std::string_view trimmed(std::string_view text) noexcept {
    text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
    return text.substr(0, text.find_last_not_of(" \t") + 1);
}

// A bare number, or the sum of numbers with units: "90", "1.5h", "1h 30m".
std::optional<double> parse_quantity(std::string_view text, std::span<const Unit> units) {
    double sum = 0;
    bool first = true;
    for (text = trimmed(text); first || !text.empty(); first = false) {
        double number = 0;
        const auto [end, error] =
            std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed);
        if (error != std::errc{} || !std::isfinite(number) || number < 0) return std::nullopt;
        text = trimmed(text.substr(end - text.data()));
        if (first && text.empty()) return number;

        const std::string_view name = text.substr(0, text.find_first_of("0123456789 "));
        const auto unit = std::ranges::find_if(units, [&](const Unit& candidate) {
            return dns::equal_ignoring_case(dns::as_bytes(candidate.name), dns::as_bytes(name));
        });
        if (unit == units.end()) return std::nullopt;
        sum += number * unit->factor;
        text = trimmed(text.substr(name.size()));
    }
    return sum;
}

std::optional<double> quantity_of(const Node& node, std::span<const Unit> units) {
    if (const auto* text = std::get_if<std::string>(&node.content)) return parse_quantity(*text, units);
    const auto* number = std::get_if<std::int64_t>(&node.content);
    if (number == nullptr || *number < 0) return std::nullopt;
    return static_cast<double>(*number);
}

std::string describe(const Node& node) {
    constexpr std::size_t longest_quote = 100;
    if (const auto* flag = std::get_if<bool>(&node.content)) return *flag ? "true" : "false";
    if (const auto* number = std::get_if<std::int64_t>(&node.content)) return std::to_string(*number);
    if (const auto* text = std::get_if<std::string>(&node.content)) {
        return '"' + text->substr(0, longest_quote) + '"';
    }
    if (std::holds_alternative<Node::List>(node.content)) return "a list";
    return std::holds_alternative<Node::Table>(node.content) ? "a table" : "a fraction or a date";
}

}  // namespace

void Value::reject(std::string_view cause) const {
    throw Fault{node_->line, fmt::format("{}: {}", label_, cause)};
}

void Value::reject_as_not(std::string_view expected) const {
    reject(fmt::format("expected {}, found {}", expected, describe(*node_)));
}

const std::string& Value::text_for(std::string_view expected) const {
    const auto* text = std::get_if<std::string>(&node_->content);
    if (text == nullptr || text->contains('\0')) reject_as_not(expected);
    return *text;
}

bool Value::boolean() const {
    const auto* flag = std::get_if<bool>(&node_->content);
    if (flag == nullptr) reject_as_not("true or false, without quotes");
    return *flag;
}

std::uint32_t Value::number(std::uint32_t least, std::uint32_t most) const {
    const auto* number = std::get_if<std::int64_t>(&node_->content);
    if (number == nullptr || *number < least || *number > most) {
        reject_as_not(fmt::format("a whole number from {} to {}", least, most));
    }
    return static_cast<std::uint32_t>(*number);
}

const std::string& Value::text() const {
    return text_for("text in quotes");
}

std::size_t Value::choice(std::span<const std::string_view> choices) const {
    std::string expected = "one of";
    for (const std::string_view name : choices) {
        expected += fmt::format("{} \"{}\"", name == choices.front() ? "" : ",", name);
    }
    const std::string& word = text_for(expected);
    if (const auto found = std::ranges::find(choices, word); found != choices.end()) {
        return found - choices.begin();
    }
    if (const auto nearest = nearest_spelling(word, choices)) {
        reject(fmt::format("unknown value {}; did you mean \"{}\"?", describe(*node_), *nearest));
    }
    reject_as_not(expected);
}

std::uint32_t Value::seconds(std::uint32_t most) const {
    const auto seconds = quantity_of(*node_, time_units);
    if (!seconds) reject_as_not(R"(seconds, or a duration such as "1h30m" (units: s, m, h, d, w))");
    if (*seconds > most) reject_as_not(fmt::format("at most {} seconds", most));
    return static_cast<std::uint32_t>(std::lround(*seconds));
}

std::size_t Value::size(std::size_t least) const {
    const auto bytes = quantity_of(*node_, size_units);
    if (!bytes) reject_as_not(R"(bytes, or a size such as "256MiB" (units: KiB, MiB, GiB, kB, MB, GB))");
    if (*bytes < static_cast<double>(least) || *bytes > largest_size) {
        reject_as_not(fmt::format(R"(a size from "{}MiB" to "{}GiB")", static_cast<double>(least) / mebi,
                                  largest_size / gibi));
    }
    return static_cast<std::size_t>(*bytes);
}

std::optional<std::string_view> Value::text_after(std::string_view prefix) const {
    const auto* text = std::get_if<std::string>(&node_->content);
    if (text == nullptr || !trimmed(*text).starts_with(prefix)) return std::nullopt;
    return trimmed(*text).substr(prefix.size());
}

std::filesystem::path Value::path() const {
    const std::string& text = text_for("a path in quotes");
    if (text.empty()) reject_as_not("a path");
    if (text.starts_with("~/")) reject("~ means nothing here: write the path in full");
    return *folder_ / text;
}

dns::Name Value::name() const {
    const std::string_view text = trimmed(text_for("a domain name in quotes"));
    const auto name = dns::Name::parse(text);
    if (!name) reject(fmt::format("{} is not a domain name: {}", describe(*node_), to_text(name.error())));

    // Each of these makes a legal name, but never the one that was meant.
    if (name->is_wildcard()) reject("leave out the *: a name here stands for all the names below it too");
    if (text.starts_with('/') || text.ends_with('/')) reject("leave out the slashes, and give one name");
    if (text.find_first_of(" ,") != std::string_view::npos) reject_as_not("one domain name");
    if (dns::printable(text) != text) reject("write an international name in its xn-- form");
    return *name;
}

dns::Endpoint Value::endpoint(std::uint16_t default_port) const {
    const dns::Endpoint endpoint = remote_endpoint(default_port);
    if (!endpoint.interface.empty())
        reject(R"(an interface cannot be named here; "[::]" covers this host's link-local addresses)");
    return endpoint;
}

dns::Endpoint Value::remote_endpoint(std::uint16_t default_port) const {
    constexpr std::string_view expected =
        R"(an address such as "192.0.2.1", "192.0.2.1:53" or "[2001:db8::1]:53")";
    const std::string_view text = trimmed(text_for(expected));
    const auto endpoint = dns::Endpoint::parse_scoped(text, default_port);
    if (!endpoint && text.contains('%')) {
        reject_as_not(
            R"(a link-local address and its interface, such as "fe80::1%eth0" or "[fe80::1%eth0]:53")");
    }
    if (!endpoint || endpoint->port == 0) reject_as_not(expected);
    return *endpoint;
}

dns::Subnet Value::subnet() const {
    constexpr std::string_view expected = R"(an address, or a network such as "192.0.2.0/24")";
    const auto subnet = dns::Subnet::parse(trimmed(text_for(expected)));
    if (!subnet) reject_as_not(expected);
    return *subnet;
}

std::vector<Value> Value::items() const {
    const auto* list = std::get_if<Node::List>(&node_->content);
    if (list == nullptr) return {*this};
    std::vector<Value> values;
    values.reserve(list->items.size());
    for (const Node& item : list->items) values.emplace_back(item, label_, *folder_);
    return values;
}

}  // namespace graftd::config
