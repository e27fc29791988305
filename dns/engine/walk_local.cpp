// The steps of an answer through local names.
#include <algorithm>

#include "dns/engine/walk.hpp"

namespace graftd::dns {

Responder::Walk::Next Responder::Walk::from_local_names(const NameKey& key) noexcept {
    const LocalName* const found = find_local(name_, key);
    if (found == nullptr && !is_left_to_local_domain(name_, key)) return Next::cache;
    if (is_localhost(name_) && is_led_to_own_host()) {
        note_filtered(true, {rebinding_reason});
        return Next::stop;
    }

    if (responder_.options_.observer != nullptr) responder_.options_.observer->local(name_, found);
    secure_ = false;
    has_met_own_data_ = true;
    if (reply_.section(Section::answer).empty()) reply_.authoritative = true;
    progress_.is_local_name = found == nullptr || !found->is_alias();
    if (found != nullptr) return add_local(*found);
    deny_locally(local_names_->is_empty_non_terminal(key) ? Rcode::noerror : Rcode::nxdomain);
    return Next::stop;
}

const LocalName* Responder::Walk::find_local(NameView name, const NameKey& key) const noexcept {
    const LocalName* const found = local_names_->find(key);
    if (found == nullptr || found->source != LocalSource::leases) return found;
    // A client that calls itself "com" must not hide the NS, DS and DNSKEY records of that domain.
    if (name.parent().is_root() && ask_.type != RrType::a && ask_.type != RrType::aaaa) return nullptr;
    if (const LocalName::Records& first = found->rrsets.front(); first.type == RrType::ptr) {
        const NameView target{RdataList{first.packed}.front()};
        if (is_operators_name(target, NameKey{target})) return nullptr;
    }
    return is_operators_name(name, key) ? nullptr : found;
}

// Whether a zone or a route has the name, so that a lease may not. Not inlined, as a Reply would make the
// stack frame of every answer large.
bool Responder::Walk::is_operators_name(NameView name, const NameKey& key) const noexcept {
    const std::optional<Name>& domain = local_names_->domain();
    if (domain && name.parent().is_root() && !domain->is_root()) {
        const auto full = prepend_label(name.first_label(), *domain);
        if (full && is_operators_name(*full, NameKey{*full})) return true;
    }
    const Route* const route = view_.resolver.route_for(name);
    if (route != nullptr && route->zone.view() == name) return true;

    const auto zone = view_.zones.find(responder_.guard_, name, key, RrType::cname);
    if (!zone || zone->is_built_in() || zone->apex().is_root()) return false;
    Reply trial;
    const ZoneOutcome outcome = zone->answer(name, key, RrType::cname, {}, trial);
    if (outcome.kind == ZoneOutcome::Kind::delegated) return domain && zone->apex().is_within(*domain);
    return trial.rcode == Rcode::noerror;
}

bool Responder::Walk::is_left_to_local_domain(NameView name, const NameKey& key) const noexcept {
    const std::optional<Name>& domain = local_names_->domain();
    if (!domain || !name.is_within(*domain)) return false;
    // The DS at an apex is the parent's, and validators need the real one (RFC 8375 section 4).
    if (ask_.type == RrType::ds && ask_.dnssec_ok && name == *domain) return false;
    const Route* const route = view_.resolver.route_for(name);
    if (route != nullptr && route->zone.is_within(*domain)) return false;
    const auto zone = view_.zones.find(responder_.guard_, name, key, RrType::a);
    if (!zone) return true;
    return zone->is_built_in() ? !zone->apex().is_below(*domain) : !zone->apex().is_within(*domain);
}

Responder::Walk::Next Responder::Walk::add_local(const LocalName& found) noexcept {
    const bool is_alias = found.is_alias();
    if (is_alias &&
        (reply_.alias_count() >= max_alias_chain || reply_.has(Section::answer, name_, RrType::cname))) {
        return fail_on_loop();
    }
    const auto rrset = std::ranges::find_if(found.rrsets, [&](const LocalName::Records& each) {
        return is_alias || each.type == ask_.type || ask_.type == RrType::any;  // one will do (RFC 8482)
    });
    if (rrset == found.rrsets.end()) {
        deny_locally(Rcode::noerror);
        return Next::stop;
    }
    const RRsetView own{name_, rrset->type, rrset->ttl, RdataList{rrset->packed}, {}};
    reply_.rcode = Rcode::noerror;
    reply_.add(Section::answer, own);
    if (!is_alias || ask_.type == RrType::cname || ask_.type == RrType::any) return Next::stop;
    name_ = own.target();
    return ask_.recursive || find_local(name_, NameKey{name_}) != nullptr ? Next::follow : Next::stop;
}

void Responder::Walk::deny_locally(Rcode rcode) noexcept {
    const std::optional<Name>& domain = local_names_->domain();
    reply_.rcode = rcode;
    add_policy_soa(domain && name_.is_within(*domain) ? domain->view() : name_.parent(), reply_);
}

// A zone follows the aliases within it by itself. This cuts its answer, which begins at the RRset `first`,
// short at an alias that leads to a local name, or to a name that the view has elsewhere.
bool Responder::Walk::turn_to_local_target(const Zone& zone, std::size_t first) noexcept {
    if (ask_.type == RrType::cname || ask_.type == RrType::any) return false;
    const std::span<const RRsetView> answer = reply_.section(Section::answer);
    for (std::size_t index = first; index < answer.size(); ++index) {
        if (answer[index].type != RrType::cname || answer[index].records.empty()) continue;
        const NameView target = answer[index].target();
        const NameKey key{target};
        const bool is_local = local_names_ != nullptr &&
                              (find_local(target, key) != nullptr || is_left_to_local_domain(target, key));
        const auto holder = view_.zones.has_own()
                                ? view_.zones.find(responder_.guard_, target, key, ask_.type)
                                : std::nullopt;
        if (!is_local && (!holder || holder->apex() == zone.apex())) continue;
        reply_.cut_answer(index + 1);
        name_ = target;
        return true;
    }
    return false;
}

}  // namespace graftd::dns
