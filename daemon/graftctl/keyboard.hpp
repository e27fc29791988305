// Reads single keys from the terminal on standard input, if there is one, while it lives.
#pragma once

#include <termios.h>

#include <optional>

namespace graftd::daemon::graftctl {

// Ctrl-C comes as a key too, so that the terminal is always put back.
class Keyboard {
public:
    Keyboard() noexcept;
    ~Keyboard();
    Keyboard(const Keyboard&) = delete;
    Keyboard& operator=(const Keyboard&) = delete;

    // Whether q or Ctrl-C has been pressed. It does not wait.
    [[nodiscard]] bool wants_to_quit() const noexcept;

private:
    std::optional<termios> usual_;
};

}  // namespace graftd::daemon::graftctl
