// The bounded queue by which readers hand their entries to the writer.
//
// Any thread may post, without waiting or locking. One thread takes.
#pragma once

#include <atomic>
#include <functional>

#include "dns/cache/cache_entry.hpp"
#include "dns/cache/partition.hpp"

namespace graftd::dns {

// When a resolution began, among changes and steps of the clock. What it learns is not stored if a later one
// of those bears on it.
using Generation = std::uint64_t;

struct Submission {
    EntryPtr found;
    Generation generation = 0;
    Partition partition{};
    // Set once the writer has stored it or has declined to.
    std::atomic<bool> settled = false;

private:
    friend class StoreQueue;
    std::shared_ptr<Submission> self_;  // the queue's share
    Submission* earlier_ = nullptr;
};

class StoreQueue {
public:
    static constexpr std::size_t max_bytes = std::size_t{2} << 20;

    // `wake` is called, on the posting thread, when the taker has gone to sleep.
    explicit StoreQueue(std::function<void()> wake) : wake_{std::move(wake)} {}
    ~StoreQueue();

    // False if the queue is full.
    [[nodiscard]] bool post(const std::shared_ptr<Submission>& submission);

    // Shows `store` all that was posted, oldest first, and says how many there were. It must not throw.
    std::size_t take_all(const std::function<void(const Submission&)>& store);
    // Asks to be woken by the next post. False if one has come already.
    [[nodiscard]] bool try_sleep() noexcept;

    [[nodiscard]] std::size_t length() const noexcept { return length_.load(std::memory_order_relaxed); }

private:
    std::function<void()> wake_;
    std::atomic<Submission*> latest_ = nullptr;
    std::atomic<std::size_t> bytes_ = 0;
    std::atomic<std::size_t> length_ = 0;
    std::atomic<bool> asleep_ = true;
};

}  // namespace graftd::dns
