#include "trie/htrie/table.hpp"

namespace graftd::trie::htrie {

Table::Table(const Layout& plan, Options settings, Mapping memory, const TableState& saved)
    : layout{plan},
      options{std::move(settings)},
      mapping{std::move(memory)},
      hash_key{saved.hash_key},
      seats_taken(options.handles),
      nodes{mapping.get(), layout.nodes, saved.nodes, options.handles},
      buckets{mapping.get(), layout.buckets, saved.buckets, options.handles},
      entries{mapping.get(), layout.entries, saved.entries, options.handles},
      size{saved.size} {}

std::optional<Seat> Table::take_seat() {
    for (Seat seat = 0; seat < seats_taken.size(); ++seat) {
        // Pairs with the store in leave_seat(), which hands the seat's unsynchronised lists to its next
        // thread.
        if (seats_taken[seat].exchange(true)) continue;
        try {
            for (Pool* pool : {&nodes, &buckets, &entries}) pool->enter(seat);
        } catch (...) {
            leave_seat(seat);
            throw;
        }
        return seat;
    }
    return std::nullopt;
}

void Table::leave_seat(Seat seat) noexcept {
    for (Pool* pool : {&nodes, &buckets, &entries}) pool->leave(seat);
    seats_taken[seat] = false;
}

// Reserved before the entry is linked, so that racing inserts cannot pass the capacity that the pools were
// sized for.
bool Table::reserve_entry() noexcept {
    std::size_t count = size.load(std::memory_order_relaxed);
    while (count < layout.capacity) {
        if (size.compare_exchange_weak(count, count + 1, std::memory_order_relaxed)) return true;
    }
    return false;
}

TableState Table::state() const noexcept {
    return {hash_key, size, nodes.state(), buckets.state(), entries.state()};
}

}  // namespace graftd::trie::htrie
