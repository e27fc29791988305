#include "dns/resolver/resolution.hpp"

#include <algorithm>

#include "dns/resolver/local_authority.hpp"

namespace graftd::dns {
namespace {

std::string_view to_text(Purpose purpose) noexcept {
    switch (purpose) {
        case Purpose::client: return "";
        case Purpose::trust: return ", for the chain of trust";
        case Purpose::address:
        case Purpose::address_or_glue: break;
    }
    return ", to reach a name server";
}

}  // namespace

bool Frame::is_circular() const noexcept {
    for (const Frame* outer = parent; outer != nullptr; outer = outer->parent) {
        if (outer->question == question && outer->wants_address() == wants_address()) return true;
    }
    return false;
}

Resolution::Resolution(Services& thread_services, std::optional<Generation> generation,
                       std::shared_ptr<const ClientView> view, Mode mode)
    : services{thread_services},
      budget{services.clock.now(), view->resolver.limits},
      generation_{generation},
      view_{std::move(view)},
      cache_{services.cache_links.to(view_->partition)},
      mode_{mode},
      started_{budget.deadline() - settings().limits.resolution_time} {}

EntryPtr Resolution::recall(const Question& question, Purpose purpose) {
    const bool internal = purpose != Purpose::client;
    if (const EntryPtr* const found = entries_.find(question.name, question.type, internal)) return *found;
    if (mode_ == Mode::explain) return nullptr;

    EntryPtr found = cache_->find(question.name, question.type, internal, cache_now());
    if (found) entries_.add(found);
    return found;
}

void Resolution::keep(const EntryPtr& found) {
    if (found->view().kind() == EntryKind::delegation) {
        delegations_.push_back(found);
    } else if (found->view().role() != Role::denial) {
        entries_.add(found);
    }
}

void Resolution::remember(const EntryPtr& found) {
    keep(found);
    const EntryView entry = found->view();
    // Data that may not be cached still does away with what it replaces.
    if (mode_ == Mode::explain || (entry.lifetime() == 0 && entry.role() != Role::data)) return;
    if (entry.role() == Role::problem && has_met_shortage_) return;
    // Or a hostile zone could spend the budget, then point at a good name and have that cached as broken.
    const bool is_blameless = entry.role() == Role::problem && budget.has_run_out(services.clock.now()) &&
                              first_question_ != Question{found->name, entry.type()};
    if (!is_blameless && generation_) cache_->submit(found, *generation_);
}

std::uint32_t Resolution::max_ttl(NameView name) const noexcept {
    const Route* const route = settings().route_for(name);
    return route != nullptr && route->max_ttl ? *route->max_ttl : cache_settings().max_ttl;
}

Cut Resolution::configured_cut(NameView name) const {
    Cut cut;
    const Route* const route = settings().route_for(name);
    if (route != nullptr && route->kind != Route::Kind::iterate &&
        std::ranges::count(failed_routes_, route) == 0) {
        cut = {route->kind == Route::Kind::forward ? Cut::Kind::forward : Cut::Kind::stub, route->zone,
               nullptr, route};
    }
    const rcu::ReadGuard guard;
    const auto zone = view_->zones_for_resolver.find(guard, name, NameKey{name}, RrType::a);
    if (zone && !settings().route_overrides(name, zone->apex(), zone->is_built_in())) {
        cut = {is_root_copy(*zone, settings()) ? Cut::Kind::local_copy : Cut::Kind::local,
               name.suffix(zone->apex().label_count())};
    }
    return cut;
}

Cut Resolution::closest_cut(NameView name) {
    Cut cut = configured_cut(name);
    if (cut.is_forward()) return cut;

    const auto consider = [&](const EntryPtr& delegation) {
        if (!delegation || !name.is_within(delegation->name)) return;
        const bool primes = cut.kind == Cut::Kind::hints;
        if (primes || delegation->name.size() > cut.zone.size())
            cut = {Cut::Kind::delegation, delegation->name, delegation};
    };
    std::ranges::for_each(delegations_, consider);
    if (mode_ == Mode::explain) return cut;

    const CacheLink::ClosestCut cached = cache_->closest_cut(name, cache_now());
    consider(cached.delegation);
    cut.uncut_labels = cached.uncut_labels;
    return cut;
}

std::optional<UnvalidatedData> Resolution::take_unvalidated(const Question& question) {
    const auto found = std::ranges::find(unvalidated_, question, &UnvalidatedData::question);
    if (found == unvalidated_.end()) return std::nullopt;
    UnvalidatedData unvalidated = std::move(*found);
    unvalidated_.erase(found);
    return unvalidated;
}

void Resolution::announce(const Frame& frame) {
    if (!first_question_) first_question_ = frame.question;
    if (mode_ == Mode::explain)
        add_line(frame.depth(), fmt::format("{}{}", frame.question, to_text(frame.purpose)));
}

void Resolution::add_line(unsigned depth, std::string text) {
    trace_.push_back({services.clock.now() - started_, depth, std::move(text)});
}

}  // namespace graftd::dns
