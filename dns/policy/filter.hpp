// What is taken out of answers on their way to a client. The cache keeps what the servers said.
#pragma once

#include <algorithm>
#include <vector>

#include "dns/policy/dns64.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

struct Filter {
    bool rebinding = false;         // takes out every private address
    std::vector<Subnet> addresses;  // and these
    std::vector<Name> except;       // domains that those two pass over
    std::vector<RrType> types;
    bool single_label = false;

    [[nodiscard]] bool takes_out_addresses() const noexcept { return rebinding || !addresses.empty(); }
    [[nodiscard]] bool refuses_questions() const noexcept { return single_label || !types.empty(); }
    [[nodiscard]] bool takes_out(RrType type) const noexcept {
        return std::ranges::find(types, type) != types.end();
    }
    [[nodiscard]] bool keeps_at_home(NameView name, RrType type) const noexcept {
        return single_label && (type == RrType::a || type == RrType::aaaa) && !name.is_root() &&
               name.parent().is_root();
    }
    [[nodiscard]] bool passes_over(NameView name) const noexcept {
        return std::ranges::any_of(except, [&](NameView domain) { return name.is_within(domain); });
    }

    // The first address of a record that is to be taken out: that of an A or AAAA, or a hint of an HTTPS or
    // SVCB. One that leads through the translator counts as the IPv4 address that it reaches, too.
    [[nodiscard]] std::optional<IpAddress> unwanted_address(RrType type, Bytes rdata,
                                                            const Dns64& dns64) const noexcept;

    bool operator==(const Filter&) const = default;
};

}  // namespace graftd::dns
