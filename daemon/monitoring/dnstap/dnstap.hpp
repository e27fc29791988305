// Drains the readers' wire taps into a Frame Stream, on a thread that exists only while dnstap is configured.
// While there is no stream, messages wait in the taps, which count what they have no room for.
// One thread at a time configures; any may ask for the status.
#pragma once

#include <thread>
#include <vector>

#include "daemon/net/tap/wire_tap.hpp"

namespace graftd::daemon {

class DnstapEncoder;
class FrameStream;

class Dnstap {
public:
    struct Status {
        bool is_connected = false;
        std::uint64_t sent = 0;
        std::uint64_t dropped = 0;
    };

    // The taps must outlive it.
    Dnstap(std::vector<WireTap*> taps, const config::DnstapSettings& settings);

    // With the same settings as before, the stream goes on.
    void configure(const config::DnstapSettings& settings);
    [[nodiscard]] Status status() const noexcept;

private:
    void run(const std::stop_token& stop) noexcept;
    // Returns why the stream has ended: nothing, if in order.
    [[nodiscard]] std::string write_stream(const std::stop_token& stop, bool follows_fault);
    // Says whether there is more.
    bool write_batch(FrameStream& stream, DnstapEncoder& encoder);

    std::vector<WireTap*> taps_;
    config::DnstapSettings settings_;
    std::size_t last_batches_ = 0;  // that may still be written after a stop, into one file or several
    std::atomic<bool> is_connected_ = false;
    dns::Counter sent_;
    dns::Counter lost_;  // after they had left the taps
    std::jthread thread_;
};

}  // namespace graftd::daemon
