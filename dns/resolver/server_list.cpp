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

}  // namespace

bool may_query(const Endpoint& learnt, const ResolverSettings& settings) noexcept {
    const IpAddress& address = learnt.address;
    if (!(address.is_v4() ? settings.ipv4 : settings.ipv6) || settings.is_own(learnt)) return false;
    return address.is_loopback() ? settings.query_loopback : !contains(never_queried, address);
}

void ServerList::add(const Candidate& candidate) {
    if (std::ranges::find(candidates_, candidate.endpoint, &Candidate::endpoint) != candidates_.end()) return;
    candidates_.push_back(candidate);
}

void ServerList::begin_question() noexcept {
    for (Candidate& candidate : candidates_) {
        candidate.tries = candidate.in_flight = 0;
        candidate.written_off = false;
    }
}

Candidate* ServerList::choose(Instant now, std::uint32_t unix_now) noexcept {
    const auto order = [&](const Candidate& each) {
        return std::pair{each.tries, each.facts.rank(unix_now)};
    };
    Candidate* best = nullptr;
    for (Candidate& candidate : candidates_) {
        if (!candidate.has_tries_left() || (candidate.in_flight > 0 && now < candidate.retry_at)) continue;
        if (best == nullptr || order(candidate) < order(*best)) best = &candidate;
    }
    return best;
}

Candidate* ServerList::due_a_probe(std::uint32_t unix_now) noexcept {
    const auto found = std::ranges::find_if(candidates_, [&](const Candidate& each) {
        return each.tries == 0 && !each.written_off && each.facts.is_due_a_probe(unix_now);
    });
    return found == candidates_.end() ? nullptr : &*found;
}

std::optional<Instant> ServerList::next_retry() const noexcept {
    std::optional<Instant> earliest;
    for (const Candidate& candidate : candidates_) {
        if (!candidate.has_tries_left()) continue;
        const Instant when = candidate.in_flight > 0 ? candidate.retry_at : Instant{};
        earliest = std::min(when, earliest.value_or(when));
    }
    return earliest;
}

bool ServerList::has_untried() const noexcept {
    return std::ranges::any_of(candidates_,
                               [](const Candidate& each) { return each.tries == 0 && !each.written_off; });
}

}  // namespace graftd::dns
