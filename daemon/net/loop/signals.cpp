#include "daemon/net/loop/signals.hpp"

#include <sys/signalfd.h>

#include <csignal>

namespace graftd::daemon {
namespace {

sigset_t watched_signals() noexcept {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGTERM, SIGINT, SIGHUP, SIGUSR1, SIGUSR2}) sigaddset(&signals, signal);
    return signals;
}

Descriptor open_signals() {
    const sigset_t signals = watched_signals();
    Descriptor descriptor{::signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC)};
    if (!descriptor) throw std::system_error{last_error(), "cannot watch for signals"};
    return descriptor;
}

}  // namespace

void take_over_signals() noexcept {
    const sigset_t signals = watched_signals();
    ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
}

SignalWatch::SignalWatch(EventLoop& loop, std::function<void(int signal)> action)
    : action_{std::move(action)}, watch_{loop, open_signals(), *this} {
    watch_.await_readable();
}

void SignalWatch::on_readable() {
    signalfd_siginfo signal{};
    const bool received = ::read(watch_.descriptor(), &signal, sizeof signal) > 0;
    watch_.await_readable();
    if (received) action_(static_cast<int>(signal.ssi_signo));
}

}  // namespace graftd::daemon
