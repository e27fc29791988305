#include "daemon/graftctl/keyboard.hpp"

#include <termios.h>
#include <unistd.h>

#include <csignal>

namespace graftd::daemon::graftctl {
namespace {

termios usual_mode;

void restore_and_die(int signal) {
    ::tcsetattr(STDIN_FILENO, TCSANOW, &usual_mode);
    ::raise(signal);
}

}  // namespace

Keyboard::Keyboard() noexcept {
    // A job in the background would be stopped for changing the mode.
    if (::tcgetattr(STDIN_FILENO, &usual_mode) != 0 || ::tcgetpgrp(STDIN_FILENO) != ::getpgrp()) return;
    has_terminal_ = true;

    struct sigaction once{};
    once.sa_handler = restore_and_die;
    once.sa_flags = static_cast<int>(SA_RESETHAND);
    for (const int signal : {SIGINT, SIGQUIT, SIGTERM, SIGHUP}) ::sigaction(signal, &once, nullptr);

    termios mode = usual_mode;
    mode.c_lflag &= ~(ICANON | ECHO);
    mode.c_cc[VMIN] = mode.c_cc[VTIME] = 0;
    // The shell would put its own mode back during a stop, and a read would then wait.
    mode.c_cc[VSUSP] = _POSIX_VDISABLE;
    ::tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

Keyboard::~Keyboard() {
    if (has_terminal_) ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual_mode);
}

bool Keyboard::wants_to_quit() const noexcept {
    for (char key = 0; has_terminal_ && ::read(STDIN_FILENO, &key, 1) == 1;) {
        if (key == 'q' || key == 'Q') return true;
    }
    return false;
}

}  // namespace graftd::daemon::graftctl
