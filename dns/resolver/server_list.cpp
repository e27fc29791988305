#include "dns/resolver/server_list.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

// Private ranges are not here: they are common in company networks.
const std::array never_queried{
    Subnet::parse("0.0.0.0/8").value(),   Subnet::parse("224.0.0.0/4").value(),
    Subnet::parse("240.0.0.0/4").value(), Subnet::parse("::/96").value(),
    Subnet::parse("ff00::/8").value(),    Subnet::parse("fe80::/10").value(),
};

bool passes(const Candidate& candidate, ServerList::Filter filter) noexcept {
    return candidate.has_tries_left() &&
           (filter.last_resorts || candidate.standing != Candidate::Standing::last_resort) &&
           (filter.silent_servers || candidate.zone_facts.silence.timeouts < Silence::timeouts_when_down);
}

bool is_untried(const Candidate& candidate) noexcept {
    return candidate.tries == 0 && candidate.standing == Candidate::Standing::usable;
}

}  // namespace

bool may_query(const Endpoint& learnt, const ResolverSettings& settings) noexcept {
    const IpAddress& address = learnt.address;
    if (!(address.is_v4() ? settings.ipv4 : settings.ipv6) || settings.is_own(learnt)) return false;
    return address.is_loopback() ? settings.query_loopback : !contains(never_queried, address);
}

Candidate* ServerList::add(const Candidate& candidate) {
    if (std::ranges::find(candidates_, candidate.endpoint, &Candidate::endpoint) != candidates_.end())
        return nullptr;
    return &candidates_.emplace_back(candidate);
}

void ServerList::begin_question() noexcept {
    for (Candidate& candidate : candidates_) {
        candidate.start_again();
        candidate.negotiation.begin_question();
        if (candidate.standing != Candidate::Standing::out_of_reach)
            candidate.standing = Candidate::Standing::usable;
    }
}

void ServerList::note_silence(const Candidate& server) noexcept {
    ++(server.endpoint.address.is_v4() ? v4_silences_ : v6_silences_);
}

// Once time has been lost, it is not spent on measuring: least of all in a family whose path may be broken.
Duration ServerList::rank_of(const Candidate& candidate, std::uint32_t unix_now) const noexcept {
    // Of equals, the first is chosen.
    if (order_ == Route::Order::listed)
        return candidate.facts.silence.timeouts >= max_tries_per_address ? max_server_timeout : Duration{};
    unsigned setbacks = candidate.rejections;
    if (candidate.facts.round_trip_us == 0)
        setbacks += candidate.endpoint.address.is_v4() ? v4_silences_ : v6_silences_;
    return rank(candidate.facts, candidate.zone_facts, unix_now) + unknown_server_timeout * setbacks;
}

Candidate* ServerList::choose(Instant now, std::uint32_t unix_now, Filter filter) noexcept {
    const auto order = [&](const Candidate& each) {
        const bool is_last_resort = each.standing == Candidate::Standing::last_resort;
        return std::tuple{each.tries + (is_last_resort ? 1 : 0), is_last_resort, rank_of(each, unix_now)};
    };
    Candidate* best = nullptr;
    for (Candidate& candidate : candidates_) {
        if (!passes(candidate, filter) || now < candidate.ready_at()) continue;
        if (candidate.comes_next) return &candidate;
        if (best == nullptr || order(candidate) < order(*best)) best = &candidate;
    }
    return best;
}

std::optional<Instant> ServerList::next_retry(Filter filter) const noexcept {
    std::optional<Instant> earliest;
    for (const Candidate& candidate : candidates_) {
        if (passes(candidate, filter))
            earliest = std::min(candidate.ready_at(), earliest.value_or(Instant::max()));
    }
    return earliest;
}

Candidate* ServerList::due_a_probe(std::uint32_t unix_now) noexcept {
    const auto found = std::ranges::find_if(candidates_, [&](const Candidate& each) {
        const Silence& silence =
            each.facts.silence.timeouts > 0 ? each.facts.silence : each.zone_facts.silence;
        return is_untried(each) && silence.is_due_a_probe(unix_now);
    });
    return found == candidates_.end() ? nullptr : &*found;
}

bool ServerList::has_untried(Filter filter) const noexcept {
    return std::ranges::any_of(
        candidates_, [&](const Candidate& each) { return is_untried(each) && passes(each, filter); });
}

Duration ServerList::shortest_round_trip() const noexcept {
    Duration shortest{};
    for (const Candidate& candidate : candidates_) {
        const Duration round_trip = candidate.facts.round_trip();
        if (round_trip > Duration{} && (shortest == Duration{} || round_trip < shortest))
            shortest = round_trip;
    }
    return shortest;
}

}  // namespace graftd::dns
