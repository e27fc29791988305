#include "dns/policy/blocklists.hpp"

#include <bit>
#include <cassert>
#include <stdexcept>

#include "dns/policy/list_layout.hpp"

namespace graftd::dns {
namespace {

using namespace list_layout;

static_assert(Blocklists::max_lists == std::numeric_limits<std::uint64_t>::digits);

constexpr std::uint64_t bit_of(std::uint8_t slot) noexcept {
    return std::uint64_t{1} << slot;
}

Heading heading_of(trie::View list) noexcept {
    return Heading::read(list.find(heading_key).front().value());
}

std::optional<std::uint8_t> find_slot(trie::View lists, std::string_view name) noexcept {
    for (std::uint8_t slot = 0; slot < Blocklists::max_lists; ++slot) {
        const trie::View list = lists.below({&slot, 1});
        if (!list.empty() && heading_of(list).name == name) return slot;
    }
    return std::nullopt;
}

RuleAction action_of(RuleEffect effect, ListAction list) noexcept {
    if (list == ListAction::allow || effect == RuleEffect::allow) return RuleAction::allow;
    if (effect == RuleEffect::no_data) return RuleAction::no_data;
    if (effect == RuleEffect::drop) return RuleAction::drop;
    if (effect == RuleEffect::local_data) return RuleAction::local_data;
    if (list == ListAction::null) return RuleAction::null;
    return list == ListAction::refuse ? RuleAction::refuse : RuleAction::nxdomain;
}

bool outranks(const RuleMatch& left, const RuleMatch& right) noexcept {
    if (left.allows() != right.allows()) return left.allows();
    if (left.name.size() != right.name.size()) return left.name.size() > right.name.size();
    return left.list < right.list;
}

}  // namespace

std::optional<RuleMatch> Blocklists::View::match(NameView name, const NameKey& key) const noexcept {
    std::optional<RuleMatch> best;
    for (std::uint64_t slots = slots_; slots != 0; slots &= slots - 1) {
        const auto slot = static_cast<std::uint8_t>(std::countr_zero(slots));
        const trie::View list = lists_.below({&slot, 1});
        list.for_each_prefix(key.bytes(), [&](std::size_t size, trie::Chain chain) {
            const RuleScope scope = size == key.size() ? RuleScope::name : RuleScope::below;
            const Mark mark = Mark::in(chain, scope);
            if (mark.effect == RuleEffect::none) return;

            const Heading heading = heading_of(list);
            const RuleMatch found{.list = heading.name,
                                  .action = action_of(mark.effect, heading.action),
                                  .name = name.suffix(labels_in_key(key.bytes().first(size))),
                                  .scope = scope,
                                  .chain = chain};
            if (!best || outranks(found, *best)) best = found;
        });
    }
    return best;
}

KeyWalk Blocklists::keys(std::string name) const {
    return KeyWalk{[this, name = std::move(name)](const trie::rcu::ReadGuard& guard) {
        const trie::View lists = trie_.view(guard);
        const auto slot = find_slot(lists, name);
        return slot ? lists.below({&*slot, 1}) : trie::View{};
    }};
}

std::optional<std::uint8_t> Blocklists::slot_of(std::string_view name) const noexcept {
    assert(owner.is_this_thread());
    return find_slot(trie_.writer_view(), name);
}

trie::Trie Blocklists::install(StagedList list) {
    const auto first_free = static_cast<std::uint8_t>(std::countr_one(slots_.load()));
    const std::uint8_t slot = slot_of(list.summary.name).value_or(first_free);
    if (slot == max_lists) throw std::length_error{"there is no room for another blocklist"};
    if (!trie_.graft_swap({&slot, 1}, list.trie_)) {
        throw std::invalid_argument{"the list was built in another group"};
    }
    slots_ |= bit_of(slot);
    return std::move(list.trie_);
}

trie::Trie Blocklists::remove(std::string_view name) {
    const auto slot = slot_of(name);
    if (!slot) return trie::Trie::staging(group());
    trie::Trie old = trie_.detach({&*slot, 1}).value();
    slots_ &= ~bit_of(*slot);
    return old;
}

}  // namespace graftd::dns
