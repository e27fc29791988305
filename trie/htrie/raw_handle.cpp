#include <vector>

#include "trie/htrie/attempt.hpp"
#include "trie/htrie/raw.hpp"

namespace graftd::trie::htrie {
namespace {

constexpr std::size_t max_stubs_in_chain = max_chain * (sizeof(Bucket::slots) / sizeof(Stub));

// Makes attempts until one is not stale.
// An attempt is stale only if some link was swung meanwhile, so this is lock-free, though not wait-free.
template <typename Work>
std::expected<void, Refusal> persist(Table& table, Seat seat, std::uint64_t hash, const Work& work) {
    for (;;) {
        Attempt attempt{table, seat, hash};
        switch (work(attempt)) {
            case AttemptResult::done: return {};
            case AttemptResult::full: return std::unexpected(Refusal::full);
            case AttemptResult::crowded: return std::unexpected(Refusal::crowded);
            case AttemptResult::no_memory: return std::unexpected(Refusal::no_memory);
            case AttemptResult::stale: break;
        }
    }
}

}  // namespace

void RawHandle::Leave::operator()(Table* table) const noexcept {
    table->leave_seat(seat);
}

bool RawHandle::visit(Data key, FunctionRef<void(Data)> visitor) {
    const std::uint64_t hash = table_->hash(key);
    bool found = false;
    const auto take_first = [&](SlotIndex, Data, Data entry) {
        visitor(entry);
        found = true;
        return false;
    };
    // A scan can go stale only before it visits an entry, so the visitor runs at most once.
    while (!Attempt{*table_, seat(), hash}.scan(key, take_first)) {
    }
    return found;
}

std::expected<void, Refusal> RawHandle::update(Data key, Change change) {
    return persist(*table_, seat(), table_->hash(key), [&](Attempt& attempt) {
        SlotIndex index;
        Data current = nullptr;
        const auto take_first = [&](SlotIndex at, Data, Data entry) {
            index = at;
            current = entry;
            return false;
        };
        if (!attempt.scan(key, take_first)) return AttemptResult::stale;

        const Data record = change(current);
        if (record == nullptr) return AttemptResult::done;
        // The swing succeeds only on the chain that `current` was read from, which makes the update atomic.
        return current == nullptr ? attempt.add(key, record) : attempt.replace(index, key, record);
    });
}

std::expected<void, Refusal> RawHandle::append(Data key, Data record) noexcept {
    return persist(*table_, seat(), table_->hash(key),
                   [&](Attempt& attempt) { return attempt.add(key, record); });
}

std::expected<std::size_t, Refusal> RawHandle::erase(Data key) noexcept {
    std::uint64_t hash = table_->hash(key);
    return erase_in_chain(hash, key, [](Data, Data) { return true; });
}

std::size_t RawHandle::erase_if(Predicate doomed) {
    std::size_t erased = 0;
    std::uint64_t hash = 0;
    do {
        erased += erase_in_chain(hash, nullptr, doomed).value_or(0);
    } while (hash != 0);
    return erased;
}

std::size_t RawHandle::erase_if(Sweep& sweep, std::size_t chains, Predicate doomed) {
    std::size_t erased = 0;
    for (; chains != 0; --chains) erased += erase_in_chain(sweep.position, nullptr, doomed).value_or(0);
    return erased;
}

void RawHandle::for_each(Visitor visitor) {
    std::uint64_t hash = 0;
    do {
        visit_chain(hash, nullptr, visitor);
    } while (hash != 0);
}

void RawHandle::for_each(Data key, Visitor visitor) {
    std::uint64_t hash = table_->hash(key);
    visit_chain(hash, key, visitor);
}

std::expected<std::size_t, Refusal> RawHandle::erase_in_chain(std::uint64_t& hash, Data key,
                                                              Predicate doomed) {
    const Layout& layout = table_->layout;
    std::array<BlockNumber, max_stubs_in_chain> large_entries;
    std::size_t erased = 0;

    const auto result = persist(*table_, seat(), hash, [&](Attempt& attempt) {
        hash = attempt.next_hash();
        erased = 0;
        ChainDraft draft{layout};
        const auto judge = [&](SlotIndex index, Data slot, Data entry) {
            if (!doomed(entry + layout.record_size, entry)) return true;
            if (erased == 0) attempt.copy_to(draft);
            if (!layout.in_place()) large_entries[erased] = read_stub(slot).entry;
            draft.remove(index);
            ++erased;
            return true;
        };
        if (!attempt.scan(key, judge)) return AttemptResult::stale;
        draft.pack();
        return erased == 0 ? AttemptResult::done : attempt.publish(draft);
    });
    if (!result) return std::unexpected(result.error());
    if (erased == 0) return 0;

    // Only now is it certain which entries went: a stale attempt may have picked others.
    table_->size.fetch_sub(erased, std::memory_order_relaxed);
    for (const BlockNumber entry : std::span{large_entries}.first(layout.in_place() ? 0 : erased)) {
        table_->entries.retire(seat(), entry, entry);
    }
    return erased;
}

// The visitor is shown copies, so that a stale attempt repeats nothing and it may use the handle.
void RawHandle::visit_chain(std::uint64_t& hash, Data key, Visitor visitor) {
    const Layout& layout = table_->layout;
    std::vector<std::uint8_t> copies;
    const auto copy = [&](SlotIndex, Data, Data entry) {
        copies.insert(copies.end(), entry, entry + layout.entry_size());
        return true;
    };
    [[maybe_unused]] const auto never_refused = persist(*table_, seat(), hash, [&](Attempt& attempt) {
        hash = attempt.next_hash();
        copies.clear();
        return attempt.scan(key, copy) ? AttemptResult::done : AttemptResult::stale;
    });
    for (std::size_t at = 0; at < copies.size(); at += layout.entry_size()) {
        visitor(&copies[at + layout.record_size], &copies[at]);
    }
}

}  // namespace graftd::trie::htrie
