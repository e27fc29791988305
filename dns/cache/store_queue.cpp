#include "dns/cache/store_queue.hpp"

namespace graftd::dns {
namespace {

std::size_t weight_of(const Submission& submission) noexcept {
    return sizeof(Submission) + sizeof(CacheEntry) + submission.found->block.size();
}

}  // namespace

StoreQueue::~StoreQueue() {
    take_all([](const Submission&) {});
}

bool StoreQueue::post(const std::shared_ptr<Submission>& submission) {
    const std::size_t weight = weight_of(*submission);
    if (bytes_.fetch_add(weight, std::memory_order_relaxed) + weight > max_bytes) {
        bytes_.fetch_sub(weight, std::memory_order_relaxed);
        return false;
    }
    length_.fetch_add(1, std::memory_order_relaxed);
    submission->self_ = submission;
    submission->earlier_ = latest_.load(std::memory_order_relaxed);
    // Sequentially consistent with try_sleep(): either it sees this post, or this sees it asleep.
    while (!latest_.compare_exchange_weak(submission->earlier_, submission.get())) {
    }
    if (asleep_.load() && asleep_.exchange(false)) wake_();
    return true;
}

std::size_t StoreQueue::take_all(const std::function<void(const Submission&)>& store) {
    Submission* oldest = nullptr;
    for (Submission* newest = latest_.exchange(nullptr); newest != nullptr;) {
        __builtin_prefetch(&newest->found->block);  // it is in the cache of the core that posted it
        Submission* const earlier = std::exchange(newest->earlier_, oldest);
        oldest = std::exchange(newest, earlier);
    }
    // Posting writes to the same line, so room is given back for many at a time.
    constexpr std::size_t bytes_given_back_at_once = max_bytes / 32;
    std::size_t count = 0;
    std::size_t bytes = 0;
    for (; oldest != nullptr; ++count) {
        const std::shared_ptr<Submission> submission = std::move(oldest->self_);
        oldest = submission->earlier_;  // the links point the other way now
        if (oldest != nullptr) {
            __builtin_prefetch(oldest->found.get());
            __builtin_prefetch(oldest->found->block.data());
        }
        store(*submission);
        submission->settled.store(true, std::memory_order_release);
        bytes += weight_of(*submission);
        if (bytes >= bytes_given_back_at_once || oldest == nullptr)
            bytes_.fetch_sub(std::exchange(bytes, 0), std::memory_order_relaxed);
    }
    length_.fetch_sub(count, std::memory_order_relaxed);
    return count;
}

bool StoreQueue::try_sleep() noexcept {
    asleep_.store(true);
    return latest_.load() == nullptr;
}

}  // namespace graftd::dns
