#include "trie/rcu.hpp"

#include <pthread.h>
#include <urcu/urcu-memb.h>

#include <cassert>
#include <condition_variable>
#include <csignal>
#include <mutex>

#if defined(__SANITIZE_THREAD__)
#define GRAFTD_THREAD_SANITIZER
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define GRAFTD_THREAD_SANITIZER
#endif
#endif

#ifdef GRAFTD_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#include <urcu/arch.h>
#endif

namespace graftd::trie::rcu {
namespace {

// liburcu orders threads with membarrier(2) and assembly, which ThreadSanitizer cannot see. These calls tell
// it of the only edges that RCU promises: from deferring work to running it, and from the end of a section
// to the end of a grace period that began after the section did. An edge from a later section would hide
// whatever its thread had read between guards.
namespace tsan {
#ifdef GRAFTD_THREAD_SANITIZER

// An epoch ends whenever a grace period begins. The counter is relaxed, so that it makes no edge from writers
// to readers; liburcu's fences, which the sanitizer does not see, order it on the processor.
std::atomic<std::uint64_t> current_epoch = 0;

// A section ends on the sync object of the epoch that it began in. Objects only gather edges, so reusing one
// can hide a race, from a thread that is a whole ring behind, but never invent one.
constexpr std::uint64_t ring_size = 4096;
std::array<char, ring_size> ended_sections;

constinit thread_local std::uint64_t section_epoch = 0;
constinit thread_local std::uint64_t epochs_acquired = 0;

// Inside the read lock, so the grace period that ends this epoch waits for the section. Before the section's
// reads, so it cannot see what was unlinked in an earlier epoch.
void begin_section() noexcept {
    section_epoch = current_epoch.load(std::memory_order_relaxed);
    cmm_smp_mb();
}

void end_section() noexcept {
    __tsan_release(&ended_sections[section_epoch % ring_size]);
}

// Returns how many epochs the grace period covers.
std::uint64_t begin_grace_period() noexcept {
    cmm_smp_mb();
    const std::uint64_t epochs = current_epoch.fetch_add(1, std::memory_order_relaxed) + 1;
    cmm_smp_mb();
    return epochs;
}

// Every section of these epochs has ended, so a thread needs to acquire from each epoch only once.
void end_grace_period(std::uint64_t epochs) noexcept {
    if (epochs > epochs_acquired + ring_size) epochs_acquired = epochs - ring_size;
    while (epochs_acquired < epochs) __tsan_acquire(&ended_sections[epochs_acquired++ % ring_size]);
}

void send(Deferred& work) noexcept {
    __tsan_release(&work);
}

void receive(Deferred& work) noexcept {
    __tsan_acquire(&work);
}

#else

void begin_section() noexcept {}
void end_section() noexcept {}
std::uint64_t begin_grace_period() noexcept {
    return 0;
}
void end_grace_period(std::uint64_t /*epochs*/) noexcept {}
void send(Deferred& /*work*/) noexcept {}
void receive(Deferred& /*work*/) noexcept {}

#endif
}  // namespace tsan

struct ThreadState {
    std::uint64_t sections_begun = 0;
    unsigned depth = 0;
    unsigned registrations = 0;
};
// Constant-initialised, so a guard reaches it with no check for first use.
constinit thread_local ThreadState this_thread;

std::uint64_t first_section_of_new_thread() noexcept {
    constexpr unsigned section_bits = 32;
    static constinit std::atomic<std::uint64_t> threads = 0;
    return (threads.fetch_add(1, std::memory_order_relaxed) + 1) << section_bits;
}

void ensure_registered() noexcept {
    if (this_thread.registrations == 0) [[unlikely]] {
        // liburcu keeps a list of its threads' local state, so a thread must leave it before it exits.
        thread_local const ThreadRegistration until_exit;
    }
}

// A new thread inherits its signal mask, and the program's signals are not for this one.
void start_reclaiming_thread() noexcept {
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &previous);
    urcu_memb_get_default_call_rcu_data();
    pthread_sigmask(SIG_SETMASK, &previous, nullptr);
}

struct Marker : Deferred {
    std::mutex mutex;
    std::condition_variable changed;
    bool reached = false;
};

}  // namespace

struct Dispatcher {
    static_assert(sizeof(rcu_head) == sizeof(Deferred::queue_link_));

    static void enqueue(Deferred& work, Deferred::Callback callback) noexcept {
        work.callback_ = callback;
        work.epochs_ = tsan::begin_grace_period();
        tsan::send(work);
        urcu_memb_call_rcu(reinterpret_cast<rcu_head*>(work.queue_link_.data()), run);
    }

    static void run(rcu_head* head) noexcept {
        this_thread.registrations = 1;  // liburcu has registered its own thread
        auto* work = reinterpret_cast<Deferred*>(head);
        tsan::receive(*work);
        tsan::end_grace_period(work->epochs_);
        // It may free `work`, or defer it again.
        work->callback_(work);
    }
};

ThreadRegistration::ThreadRegistration() noexcept {
    if (this_thread.registrations++ > 0) return;
    if (this_thread.sections_begun == 0) this_thread.sections_begun = first_section_of_new_thread();
    urcu_memb_register_thread();
}

ThreadRegistration::~ThreadRegistration() {
    if (--this_thread.registrations == 0) urcu_memb_unregister_thread();
}

ReadGuard::ReadGuard() noexcept {
    // Only the outermost guard opens a section, so what was found under an inner one lasts until the outer
    // ends.
    if (this_thread.depth++ > 0) return;
    ensure_registered();
    ++this_thread.sections_begun;
    urcu_memb_read_lock();
    tsan::begin_section();
}

ReadGuard::~ReadGuard() {
    if (--this_thread.depth > 0) return;
    tsan::end_section();
    urcu_memb_read_unlock();
}

std::uint64_t current_section() noexcept {
    return this_thread.depth == 0 ? 0 : this_thread.sections_begun;
}

void synchronize() noexcept {
    assert(current_section() == 0 && "a grace period would wait for its own caller");
    const std::uint64_t epochs = tsan::begin_grace_period();
    urcu_memb_synchronize_rcu();
    tsan::end_grace_period(epochs);
}

void defer(Deferred& work, Deferred::Callback callback) noexcept {
    static std::once_flag started;
    std::call_once(started, start_reclaiming_thread);
    const ThreadRegistration registration;  // call_rcu opens a section of its own
    Dispatcher::enqueue(work, callback);
}

// liburcu's own barrier frees its bookkeeping on another thread, out of reach of an annotation.
void barrier() noexcept {
    assert(current_section() == 0 && "a grace period would wait for its own caller");
    // Work runs in the order of deferral, so when the marker's turn comes all earlier work is done.
    Marker marker;
    defer(marker, [](Deferred* work) noexcept {
        auto* passed = static_cast<Marker*>(work);
        const std::scoped_lock lock{passed->mutex};
        passed->reached = true;
        // Under the lock: once that is released, the waiter may return and destroy the marker.
        passed->changed.notify_one();
    });
    std::unique_lock lock{marker.mutex};
    marker.changed.wait(lock, [&] { return marker.reached; });
}

}  // namespace graftd::trie::rcu
