// Writes the protocol buffers of dnstap.proto.
#pragma once

#include "daemon/net/tap/wire_tap.hpp"

namespace graftd::daemon {

class DnstapEncoder {
public:
    explicit DnstapEncoder(std::string_view identity);

    // Notes how the calendar stands to the notes' clock. It may step, so call this for each batch.
    void read_clocks() noexcept;
    // The result lasts until the next call.
    [[nodiscard]] dns::Bytes encode(const WireNote& note, dns::Bytes message);

private:
    std::string preamble_;  // the fields that all frames share
    dns::Duration to_unix_time_{};
    dns::Buffer frame_;
};

}  // namespace graftd::daemon
