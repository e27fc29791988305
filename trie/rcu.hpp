// Read-copy-update: readers never wait, and memory is freed once no reader can still see it.
//
// This is the only door to liburcu. The flavour is memb, in which a thread outside a ReadGuard never
// holds up a grace period, however long it sleeps. Everything here may be called from any thread.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

namespace graftd::trie::rcu {

// Makes the calling thread known to RCU while it lives. Registrations nest. A thread without one is
// registered until it exits by its first ReadGuard, which then takes a lock and allocates.
class ThreadRegistration {
public:
    ThreadRegistration() noexcept;
    ~ThreadRegistration();
    ThreadRegistration(const ThreadRegistration&) = delete;
    ThreadRegistration& operator=(const ThreadRegistration&) = delete;
};

// A read-side section: what is found inside it stays allocated until it ends. Guards nest. A guard
// belongs to its thread, and must not live across a sleep or a co_await.
class ReadGuard {
public:
    ReadGuard() noexcept;
    ~ReadGuard();
    ReadGuard(const ReadGuard&) = delete;
    ReadGuard& operator=(const ReadGuard&) = delete;
};

// Tells this thread's outermost read-side sections apart. Zero outside any. Each thread counts from a
// different start, so a number that is carried to another thread is most unlikely to match there.
[[nodiscard]] std::uint64_t current_section() noexcept;

// Waits for a grace period: until every section that was open at the call has ended.
// Must not be called inside a section.
void synchronize() noexcept;

// Waits until all work deferred before the call has run.
// Must not be called inside a section, nor from deferred work.
void barrier() noexcept;

// Work to be done after a grace period. Derive from it, so that deferring never allocates.
class Deferred {
public:
    using Callback = void (*)(Deferred*) noexcept;

private:
    friend struct Dispatcher;
    // Room for liburcu's rcu_head, which keeps its headers from users. It must come first: the callback casts
    // its address back to the Deferred.
    std::array<void*, 2> queue_link_{};
    Callback callback_ = nullptr;
    // For ThreadSanitizer, but always here: a program may be built with it and the library without.
    std::uint64_t epochs_ = 0;
};

// Calls `callback(&work)` after a grace period, on the one reclaiming thread, in the order of deferral.
void defer(Deferred& work, Deferred::Callback callback) noexcept;

// Destroys `object` after a grace period. With no memory to queue it, the object is leaked if the caller
// is inside a section, and otherwise destroyed after waiting.
template <typename T>
void retire(std::unique_ptr<T> object) noexcept {
    struct Retired : Deferred {
        T* object = nullptr;
    };
    if (auto* retired = new (std::nothrow) Retired) {
        retired->object = object.release();
        defer(*retired, [](Deferred* work) noexcept {
            const std::unique_ptr<Retired> done{static_cast<Retired*>(work)};
            delete done->object;
        });
    } else if (current_section() == 0) {
        synchronize();
    } else {
        [[maybe_unused]] const T* leaked = object.release();
    }
}

// An immutable value that is replaced whole. Any thread may read or publish. It must outlive its readers.
template <typename T>
class Published {
public:
    explicit Published(T value = T{}) : current_{new Version{std::move(value)}} {}
    ~Published() { delete current_.load(std::memory_order_acquire); }
    Published(const Published&) = delete;
    Published& operator=(const Published&) = delete;

    // The reference dies with the guard.
    [[nodiscard]] const T& get(const ReadGuard& /*proof*/) const noexcept {
        // Pairs with the exchange in publish(), so the value is seen fully built.
        return current_.load(std::memory_order_acquire)->value;
    }
    const T& get(const ReadGuard&&) const = delete;

    // The old value is destroyed on the reclaiming thread. Running out of memory changes nothing.
    void publish(T value) {
        // An exchange, so that of two publishers each retires a different version, and has acquired it.
        Version* old = current_.exchange(new Version{std::move(value)}, std::memory_order_acq_rel);
        defer(*old, [](Deferred* work) noexcept { delete static_cast<Version*>(work); });
    }

private:
    struct Version : Deferred {
        explicit Version(T&& initial) : value(std::move(initial)) {}
        const T value;
    };

    std::atomic<Version*> current_;
};

}  // namespace graftd::trie::rcu

namespace graftd {
namespace rcu = trie::rcu;  // NOLINT(misc-unused-alias-decls): every layer above takes guards
}  // namespace graftd
