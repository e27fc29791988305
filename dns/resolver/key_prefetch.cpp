#include "dns/resolver/key_prefetch.hpp"

#include <algorithm>

#include "dns/resolver/trust_chain.hpp"

namespace graftd::dns {
namespace {

bool will_need_keys(Resolution& resolution, const Frame& frame, const Cut& cut) {
    if (!resolution.settings().validate || frame.wants_address() || cut.is_forward()) return false;
    const bool has_ds = cut.delegation && cut.delegation->view().head().signed_zone;
    if (!has_ds && !cut.zone.is_root()) return false;

    const Question keys{cut.zone, RrType::dnskey};
    if (frame.question == keys || resolution.recall(keys, Purpose::trust)) return false;
    const auto chain = TrustChain::leading_to(authority_name(frame.question), resolution, frame);
    // The apex may be under another route than the question.
    return chain && cut.zone.is_within(chain->anchor()) &&
           resolution.closest_cut(cut.zone).has_servers_of(cut);
}

}  // namespace

KeyPrefetch::KeyPrefetch(Services& services, const UpstreamQuery& query, Instant due)
    : question_{query.question},
      due_{due},
      alarm_{services.network},
      query_{services.upstream.ask(query, [this, &clock = services.clock](const Outcome& outcome) {
          outcome_ = outcome;
          received_ = clock.now();
          alarm_.ring();
      })} {}

bool KeyPrefetch::has_failed_to_leave() const noexcept {
    using enum NetworkError::Kind;
    if (!outcome_ || *outcome_) return false;
    return outcome_->error().kind == no_route || outcome_->error().kind == exhausted;
}

Task<std::optional<Statement>> KeyPrefetch::keys(Resolution& resolution) {
    const Duration wait = std::min(due_, resolution.budget.deadline()) - resolution.services.clock.now();
    if (!outcome_ && wait > Duration{}) co_await alarm_.sleep(wait);
    if (!outcome_ || !*outcome_) co_return std::nullopt;

    const Response& response = ***outcome_;
    if (!resolution.budget.spend_bytes(response.size, zone())) co_return std::nullopt;
    if (response.flaw != Response::Flaw::none || response.gist != Response::Gist::data)
        co_return std::nullopt;
    ResponseType classified = classify(*response.message, question_, zone());
    auto* const statement = std::get_if<Statement>(&classified);
    if (statement == nullptr || statement->kind != EntryKind::answer) co_return std::nullopt;
    statement->received = received_;
    co_return std::move(*statement);
}

void prefetch_keys(Resolution& resolution, const Frame& frame, const Cut& cut, const UpstreamQuery& beside,
                   Instant due) {
    if (beside.wording.transport != Transport::udp || !beside.wording.edns) return;
    auto& prefetches = resolution.key_prefetches;
    if (const auto earlier = std::ranges::find(prefetches, cut.zone.view(), &KeyPrefetch::zone);
        earlier != prefetches.end()) {
        if (!earlier->has_failed_to_leave()) return;
        resolution.budget.refund_query();
        prefetches.erase(earlier);
    }
    if (!will_need_keys(resolution, frame, cut) || !resolution.budget.spend_query(cut.zone)) return;

    UpstreamQuery query = beside;
    query.question = {cut.zone, RrType::dnskey};
    query.is_shortened = false;
    resolution.trace(frame, "ask {} ({}) for {} at the same time", query.server, cut.zone, query.question);
    prefetches.emplace_back(resolution.services, query, due);
}

Task<std::optional<Statement>> take_prefetched_keys(Resolution& resolution, const Frame& frame) {
    auto& prefetches = resolution.key_prefetches;
    const auto found = std::ranges::find(prefetches, frame.question.name.view(), &KeyPrefetch::zone);
    if (found == prefetches.end()) co_return std::nullopt;

    std::list<KeyPrefetch> taken;  // it must not outlive the coroutine that it would wake
    taken.splice(taken.end(), prefetches, found);
    co_return co_await taken.front().keys(resolution);
}

}  // namespace graftd::dns
