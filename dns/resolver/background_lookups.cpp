#include "dns/resolver/background_lookups.hpp"

#include <algorithm>

#include "dns/resolver/iterator.hpp"

namespace graftd::dns {

bool BackgroundLookups::is_running(const Question& question, Partition partition) const noexcept {
    return std::ranges::any_of(running_, [&](const Lookup& each) {
        return each.origin.question == question && each.resolution.view().partition == partition;
    });
}

void BackgroundLookups::carry_on(Resolution&& finished) noexcept {
    const std::vector<Question> unknown = std::move(finished.unknown_servers);
    if (unknown.empty() || running_.size() == max_running) return;
    const auto question = std::ranges::find_if(
        unknown, [&](const Question& each) { return !is_running(each, finished.view().partition); });
    if (question == unknown.end() || finished.budget.has_run_out(finished.services.clock.now())) return;

    try {
        if (!finished.budget.spend_lookup(finished.zone())) return;
        std::list<Lookup> one;  // so that a failure to begin leaves nothing behind
        const auto added = one.emplace(one.end(), std::move(finished), *question);
        added->task = lookup(added->resolution, added->origin, added->origin.question, Purpose::address);
        running_.splice(running_.end(), one);
        added->task.start([this, added] { running_.erase(added); });
    } catch (const std::bad_alloc&) {
        return;  // nobody waits for it
    }
}

}  // namespace graftd::dns
