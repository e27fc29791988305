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
#endif

namespace graftd::trie::rcu {
namespace {

// liburcu orders threads with membarrier(2) and assembly, which ThreadSanitizer cannot see. These two
// tell it of the only edges that RCU promises: from the end of a section to the end of a later grace
// period, and from deferring work to running it.
void happens_before([[maybe_unused]] void* edge) noexcept {
#ifdef GRAFTD_THREAD_SANITIZER
    __tsan_release(edge);
#endif
}

void happens_after([[maybe_unused]] void* edge) noexcept {
#ifdef GRAFTD_THREAD_SANITIZER
    __tsan_acquire(edge);
#endif
}

char ended_sections;

struct ThreadState {
    std::uint64_t sections_begun = 0;
    unsigned depth = 0;
    unsigned registrations = 0;
};
constinit thread_local ThreadState this_thread;

void ensure_registered() noexcept {
    if (this_thread.registrations == 0) [[unlikely]] {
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
        happens_before(&work);
        urcu_memb_call_rcu(reinterpret_cast<rcu_head*>(work.queue_link_.data()), run);
    }

    static void run(rcu_head* head) noexcept {
        this_thread.registrations = 1;  // liburcu has registered its own thread
        auto* work = reinterpret_cast<Deferred*>(head);
        happens_after(work);
        happens_after(&ended_sections);
        work->callback_(work);
    }
};

ThreadRegistration::ThreadRegistration() noexcept {
    if (this_thread.registrations++ == 0) urcu_memb_register_thread();
}

ThreadRegistration::~ThreadRegistration() {
    if (--this_thread.registrations == 0) urcu_memb_unregister_thread();
}

ReadGuard::ReadGuard() noexcept {
    if (this_thread.depth++ > 0) return;
    ensure_registered();
    ++this_thread.sections_begun;
    urcu_memb_read_lock();
}

ReadGuard::~ReadGuard() {
    if (--this_thread.depth > 0) return;
    happens_before(&ended_sections);
    urcu_memb_read_unlock();
}

std::uint64_t current_section() noexcept {
    return this_thread.depth == 0 ? 0 : this_thread.sections_begun;
}

void synchronize() noexcept {
    assert(current_section() == 0 && "a grace period would wait for its own caller");
    urcu_memb_synchronize_rcu();
    happens_after(&ended_sections);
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
    Marker marker;
    defer(marker, [](Deferred* work) noexcept {
        auto* passed = static_cast<Marker*>(work);
        const std::scoped_lock lock{passed->mutex};
        passed->reached = true;
        passed->changed.notify_one();
    });
    std::unique_lock lock{marker.mutex};
    marker.changed.wait(lock, [&] { return marker.reached; });
}

}  // namespace graftd::trie::rcu
