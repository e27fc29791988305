// A rule that covers some name, and the answer that it gives. Nothing here waits or allocates.
// A match borrows the name that was looked up, and dies with the ReadGuard that it was found under.
#pragma once

#include <array>

#include "dns/policy/list_layout.hpp"
#include "dns/wire/fixed_text.hpp"
#include "dns/wire/reply.hpp"

namespace graftd::dns {

// How long clients may remember that a name is blocked, and so how soon they notice that it no longer is.
inline constexpr std::uint32_t blocked_ttl = 60;

// For a denial of our own making: without an SOA, a client may not cache it (RFC 2308 section 5).
void add_policy_soa(NameView zone, Reply& reply) noexcept;

// A rule's effect and its list's action, taken together.
enum class RuleAction : std::uint8_t { allow, nxdomain, no_data, null, refuse, drop, local_data, tcp_only };

using RuleText = FixedText<max_name_size + sizeof "@@||^.rpz-nsdname">;

// As the owner of a record in a policy zone, without the apex.
[[nodiscard]] RuleText address_trigger_text(Trigger trigger, const IpAddress& network,
                                            unsigned prefix_length) noexcept;

struct RuleMatch {
    std::string_view list;
    RuleAction action;
    NameView name;                // the rule's: the one that was looked up, or an ancestor
    RuleScope scope;              // which of those it is
    list_layout::KeyRules rules;  // none for a pattern, or for a rule of the operator's own
    std::string_view pattern;
    Trigger trigger = Trigger::qname;
    IpAddress address;  // that was looked up, for a trigger by address
    std::uint8_t prefix_length = 0;
    std::uint8_t rank = 0;  // of its list among the policy zones

    [[nodiscard]] bool allows() const noexcept { return action == RuleAction::allow; }
    // Whether its local data is a CNAME.
    [[nodiscard]] bool rewrites() const noexcept;
    // As it was written, but in lower case and ASCII.
    [[nodiscard]] RuleText text() const noexcept;

    // Adds the answer for `asked` to `reply`, which may hold aliases already, and says why in its Extended
    // DNS Error. Returns the target if it added a CNAME that is to be followed. Not for a rule that allows.
    std::optional<NameView> answer(NameView asked, RrType type, Reply& reply) const noexcept;
};

}  // namespace graftd::dns
