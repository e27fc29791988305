#include "daemon/graftctl/keyboard.hpp"

#include <unistd.h>

namespace graftd::daemon::graftctl {

Keyboard::Keyboard() noexcept {
    termios mode{};
    // A job in the background would be stopped for changing the mode.
    if (::tcgetattr(STDIN_FILENO, &mode) != 0 || ::tcgetpgrp(STDIN_FILENO) != ::getpgrp()) return;
    usual_ = mode;
    mode.c_lflag &= ~(ICANON | ECHO | ISIG);
    mode.c_cc[VMIN] = mode.c_cc[VTIME] = 0;
    ::tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

Keyboard::~Keyboard() {
    if (usual_) ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &*usual_);
}

bool Keyboard::wants_to_quit() const noexcept {
    for (cc_t key = 0; usual_ && ::read(STDIN_FILENO, &key, 1) == 1;) {
        if (key == 'q' || key == 'Q' || key == usual_->c_cc[VINTR]) return true;
    }
    return false;
}

}  // namespace graftd::daemon::graftctl
