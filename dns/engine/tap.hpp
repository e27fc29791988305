// A note of each reply that one reader sends, for as long as someone is looking.
//
// One thread, the reader, records. It never waits and never allocates: what does not fit is counted and
// dropped. One other thread at a time opens, drains and closes.
#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "dns/engine/request.hpp"
#include "dns/policy/rule.hpp"
#include "dns/wire/counter.hpp"
#include "dns/wire/fixed_text.hpp"
#include "dns/wire/name.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

// Where an answer came from.
enum class Source : std::uint8_t { none, cache, upstream, local, list };

struct Served {
    Client client;
    Name name;
    RrType type{};
    Rcode rcode{};
    Source source{};
    std::optional<Ede> error;
    std::optional<Duration> waited;  // for a resolution
    FixedText<max_view_name_size> view;
    FixedText<max_list_name_size> list;  // with its rule, if one has blocked or rewritten the answer
    FixedText<max_name_size> rule;
};

class Tap {
public:
    static constexpr std::size_t capacity = 4096;

    // For the reader.

    [[nodiscard]] bool is_open() const noexcept { return is_open_.load(std::memory_order_acquire); }
    // Only once it has been seen open.
    template <typename Fill>
    void record(Fill fill) noexcept {
        const std::size_t end = end_.load(std::memory_order_relaxed);
        if (end - begin_.load(std::memory_order_acquire) == capacity) return dropped_.add();
        fill(ring_[end % capacity]);
        end_.store(end + 1, std::memory_order_release);
    }

    // For the one who looks.

    void open() {
        if (!ring_) ring_ = std::make_unique<Served[]>(capacity);
        is_open_.store(true, std::memory_order_release);
    }
    // The ring stays, since the reader may be in the middle of a note.
    void close() noexcept { is_open_.store(false, std::memory_order_relaxed); }

    // Returns how many it has shown to `visit`.
    template <typename Visitor>
    std::size_t drain(Visitor visit) {
        const std::size_t begin = begin_.load(std::memory_order_relaxed);
        const std::size_t end = end_.load(std::memory_order_acquire);
        for (std::size_t at = begin; at != end; ++at) visit(ring_[at % capacity]);
        begin_.store(end, std::memory_order_release);
        return end - begin;
    }

    // For any thread.
    [[nodiscard]] std::uint64_t dropped() const noexcept { return dropped_.value(); }

private:
    std::atomic<bool> is_open_ = false;
    std::unique_ptr<Served[]> ring_;
    std::atomic<std::size_t> end_ = 0;
    Counter dropped_;
    alignas(64) std::atomic<std::size_t> begin_ = 0;
};

}  // namespace graftd::dns
