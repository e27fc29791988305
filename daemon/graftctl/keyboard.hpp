// Reads single keys from the terminal on standard input, if there is one, while it lives. One at a time.
#pragma once

namespace graftd::daemon::graftctl {

// A signal that ends the program puts the terminal back too.
class Keyboard {
public:
    Keyboard() noexcept;
    ~Keyboard();
    Keyboard(const Keyboard&) = delete;
    Keyboard& operator=(const Keyboard&) = delete;

    // Whether q has been pressed. It does not wait.
    [[nodiscard]] bool wants_to_quit() const noexcept;

private:
    bool has_terminal_ = false;
};

}  // namespace graftd::daemon::graftctl
