// Lines for stderr, one for each reply. It keeps a bounded backlog for a reader of stderr who is slow, and
// says in the log how many lines it has left out.
#pragma once

#include <string>

#include "dns/engine/tap.hpp"

namespace graftd::daemon {

class QueryLog {
public:
    static constexpr std::size_t max_backlog = std::size_t{4} << 20;  // and as much that is being written

    // These three are for one thread at a time.

    void add(std::string_view prefix, const dns::Served& served);
    void leave_out(std::uint64_t replies) noexcept { left_out_.add(replies); }
    // Gives the backlog to write(), if that has finished the last. Not while write() runs.
    void turn_over();

    // May run beside add() and leave_out(). Gives up once stderr has kept it waiting for so long.
    void write(dns::Duration patience) noexcept;
    [[nodiscard]] bool is_written() const noexcept { return written_ == writing_.size(); }

    // For any thread.
    [[nodiscard]] std::uint64_t left_out() const noexcept { return left_out_.value(); }

private:
    std::string backlog_;
    dns::Counter left_out_;
    std::uint64_t reported_ = 0;

    std::string writing_;
    std::size_t written_ = 0;
};

}  // namespace graftd::daemon
