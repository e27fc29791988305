#include "daemon/net/loop/loop_thread.hpp"

#include <pthread.h>

#include <optional>

#include "daemon/system/block_cache.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "trie/rcu.hpp"

namespace graftd::daemon {

void LoopThread::start() {
    thread_ = std::thread{[this] { run(); }};
}

void LoopThread::stop() {
    if (!thread_.joinable()) return;
    loop_.stop();
    thread_.join();
}

void LoopThread::run() noexcept {
    ::pthread_setname_np(::pthread_self(), name_.c_str());
    if (priority_ == Priority::background) lower_thread_priority();
    const rcu::ThreadRegistration registration;
    // What background work frees should go back to the system.
    std::optional<BlockCache> blocks;
    if (priority_ == Priority::normal) blocks.emplace();
    while (true) {
        try {
            loop_.run();
            return;
        } catch (const std::exception& failure) {
            // Most likely memory ran out. That loses one piece of work, and the rest can go on.
            log::error("{}: {}", name_, failure.what());
        }
    }
}

}  // namespace graftd::daemon
