// The steps of an answer through the filter.
#include <algorithm>

#include "dns/engine/walk.hpp"

namespace graftd::dns {

// No data, and not NXDOMAIN, which a resolver behind us would take to hold for all that is below (RFC 8020).
Responder::Walk::Next Responder::Walk::from_filter() noexcept {
    // A validator would take our denial for a forgery.
    if (ask_.dnssec_ok && ask_.checking_disabled) return Next::cache;
    if (view_.filter.takes_out(ask_.type)) {
        note_filtered(true, {"this type is in filter.types"});
    } else if (view_.filter.keeps_at_home(name_, ask_.type)) {
        note_filtered(true, {"a lone label is not resolved (filter.single-label)"});
    } else {
        return Next::cache;
    }
    return Next::stop;
}

void Responder::Walk::filter(RRsetView& rrset) noexcept {
    const Filter& filter = view_.filter;
    if (ask_.type == RrType::any && filter.takes_out(rrset.type)) {
        rrset.records = {};
        return note_filtered(true, {"the answer's type is in filter.types"});
    }
    const auto is_wanted = [&](Bytes rdata) {
        return !filter.unwanted_address(rrset.type, rdata, view_.dns64);
    };
    const auto unwanted = std::ranges::find_if_not(rrset.records, is_wanted);
    if (unwanted == rrset.records.end() || may_have_private_addresses()) [[likely]]
        return;

    const bool is_rebinding =
        filter.rebinding && is_private(*filter.unwanted_address(rrset.type, *unwanted, view_.dns64));
    rrset.records = reply_.keep_records(rrset.records, is_wanted);
    rrset.signatures = {};
    note_filtered(rrset.records.empty(),
                  {is_rebinding ? rebinding_reason : "an address was taken out (filter.addresses)"});
}

// The operator's word for any name of the chain holds for where its aliases lead.
bool Responder::Walk::may_have_private_addresses() const noexcept {
    const auto is_vouched_for = [&](NameView name) {
        const Route* const route = view_.resolver.route_for(name);
        return view_.filter.passes_over(name) ||
               (route != nullptr && route->is_conditional() && !route->falls_back);
    };
    return has_met_own_data_ || is_vouched_for(name_) ||
           std::ranges::any_of(reply_.section(Section::answer), is_vouched_for, &RRsetView::owner);
}

// Whether a stranger's alias must not end in 127.0.0.1 or 0.0.0.0 of our own making.
bool Responder::Walk::is_led_to_own_host() const noexcept {
    return progress_.used_cache && view_.filter.rebinding && !may_have_private_addresses();
}

// RFC 8914 section 4.16: the operator asked for it, not the client.
void Responder::Walk::note_filtered(bool is_empty, std::initializer_list<std::string_view> why) noexcept {
    secure_ = false;
    progress_.filtered = true;
    if (is_empty) add_policy_soa(name_.is_root() ? name_ : name_.parent(), reply_);
    reply_.explain(Ede::blocked, why);
}

}  // namespace graftd::dns
