// The words that blocklists are described in.
#pragma once

#include <array>
#include <utility>

#include "dns/text/error.hpp"
#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {

// The numbers of all five enumerations are stored.

// What a list does with the names that it blocks.
enum class ListAction : std::uint8_t { nxdomain, null, refuse, allow };

inline constexpr auto list_action_names =
    std::to_array<std::string_view>({"nxdomain", "null", "refuse", "allow"});

[[nodiscard]] constexpr std::string_view to_text(ListAction action) noexcept {
    return list_action_names[std::to_underlying(action)];
}

// What one rule asks for. `block` leaves the manner to the list.
enum class RuleEffect : std::uint8_t { none, block, allow, no_data, drop, local_data, tcp_only };

// A rule covers its name, the names below it, or both.
enum class RuleScope : std::uint8_t { name, below, both };

// How a rule was written, so that it can be quoted.
enum class RuleForm : std::uint8_t {
    bare,          // example.com
    wildcard,      // *.example.com
    adblock_tree,  // ||example.com^
    adblock_name,  // |example.com^
};

// What a rule is matched against, in the order of precedence within a policy zone.
enum class Trigger : std::uint8_t { client_ip, qname, ip, nsdname, nsip };

// The last label of each in a policy zone.
inline constexpr auto trigger_labels =
    std::to_array<std::string_view>({"rpz-client-ip", "", "rpz-ip", "rpz-nsdname", "rpz-nsip"});

[[nodiscard]] constexpr bool is_by_address(Trigger trigger) noexcept {
    return trigger != Trigger::qname && trigger != Trigger::nsdname;
}

struct Rule {
    Name name;
    RuleScope scope = RuleScope::both;
    RuleEffect effect = RuleEffect::block;
    RuleForm form = RuleForm::bare;
    Trigger trigger = Trigger::qname;
    // In place of the name, for a trigger by address. Its scope is `name`.
    IpAddress network;
    unsigned prefix_length = 0;
};

// The only characters in the names of rules, which therefore need no escapes in a message.
[[nodiscard]] constexpr bool is_host_character(std::uint8_t byte) noexcept {
    const std::uint8_t letter = fold_case(byte);
    return (letter >= 'a' && letter <= 'z') || (byte >= '0' && byte <= '9') || byte == '-' || byte == '_';
}

[[nodiscard]] OrCause<> check_rule_name(NameView name);
// Gives the xn-- form of a name in UTF-8 (IDNA 2008 with the mapping of UTS 46).
[[nodiscard]] OrCause<std::string> to_ascii_name(std::string_view text);

[[nodiscard]] constexpr bool is_ascii(std::string_view text) noexcept {
    std::uint8_t all = 0;
    for (const char character : text) all |= static_cast<std::uint8_t>(character);
    return all < 0x80;
}

inline constexpr std::size_t max_list_name_size = 64;
[[nodiscard]] OrCause<> check_list_name(std::string_view name);

}  // namespace graftd::dns
