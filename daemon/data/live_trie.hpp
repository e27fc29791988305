// The right to change one live trie, or to look at it without a ReadGuard.
//
// Any thread but a reader or the writer may take it, outside a guard, and holds it only to prepare an edit or
// to swap. The step that readers see is left to the writer, on the holder's behalf, so that the cache changes
// in step with it. The writer itself never waits for this lock.
#pragma once

#include <mutex>

#include "daemon/data/writer_thread.hpp"
#include "dns/store/thread_owner.hpp"

namespace graftd::daemon {

class LiveTrie {
public:
    class Lock {
    public:
        explicit Lock(LiveTrie& trie) : trie_{trie}, lock_{trie.mutex_} { trie_.owner_.take(); }
        ~Lock() { trie_.owner_.release(); }
        Lock(const Lock&) = delete;
        Lock& operator=(const Lock&) = delete;

        // Lends the right to the writer for a short job, and waits for its result or its exception.
        template <typename Job>
        auto on_writer(Job job) {
            return trie_.writer_.call([&, holder = std::this_thread::get_id()] {
                const Loan loan{trie_.owner_, holder};
                return job();
            });
        }

    private:
        LiveTrie& trie_;
        std::scoped_lock<std::mutex> lock_;
    };

    // `owner` is what the trie's own class asserts.
    LiveTrie(dns::ThreadOwner& owner, WriterThread& writer) noexcept : owner_{owner}, writer_{writer} {
        owner_.release();
    }

private:
    class Loan {
    public:
        Loan(dns::ThreadOwner& owner, std::thread::id lender) noexcept : owner_{owner}, lender_{lender} {
            owner_.take();
        }
        ~Loan() { owner_.hand_to(lender_); }
        Loan(const Loan&) = delete;
        Loan& operator=(const Loan&) = delete;

    private:
        dns::ThreadOwner& owner_;
        std::thread::id lender_;
    };

    dns::ThreadOwner& owner_;
    WriterThread& writer_;
    std::mutex mutex_;
};

}  // namespace graftd::daemon
