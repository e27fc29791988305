// One Frame Stream of dnstap, to a collector or into a file. libfstrm frames it and shakes hands; the bytes
// are moved here, so that a batch takes one system call and no wait is without end. It blocks its thread.
#pragma once

#include <stop_token>

#include "config/dnstap.hpp"
#include "daemon/system/clock.hpp"
#include "daemon/system/descriptor.hpp"

struct fstrm_writer;
struct iovec;

namespace graftd::daemon {

class FrameStream {
public:
    // For a collector to take some bytes, or to answer.
    static constexpr Duration patience = std::chrono::seconds{10};
    // For all that is left, once a stop has been requested.
    static constexpr Duration patience_at_stop = std::chrono::milliseconds{500};

    // A file that is there already becomes FILE.1, since readers stop at the end of its stream.
    FrameStream(const config::DnstapSettings& settings, std::stop_token stop);
    // Ends the stream in order, unless it has failed.
    ~FrameStream();
    FrameStream(const FrameStream&) = delete;
    FrameStream& operator=(const FrameStream&) = delete;

    // Empty while all is well. After a failure nothing more is written.
    [[nodiscard]] const std::string& fault() const noexcept { return fault_; }

    void add(dns::Bytes frame);
    // Whether all that was added has left.
    bool flush();
    // Notices a collector that has hung up, before a message is lost to it.
    void check_collector();
    // Whether the file is full, or no longer has its name.
    [[nodiscard]] bool needs_new_file() const;

private:
    [[nodiscard]] bool open_file();
    [[nodiscard]] bool connect();
    void start_writer();
    [[nodiscard]] bool gather(std::span<const iovec> pieces) noexcept;
    [[nodiscard]] bool receive(dns::MutableBytes into);
    [[nodiscard]] bool await(short events);
    bool fail(std::string_view cause);
    [[nodiscard]] bool is_file() const noexcept { return !settings_.file.empty(); }

    const config::DnstapSettings& settings_;
    std::stop_token stop_;
    std::optional<Instant> last_moment_;
    Descriptor descriptor_;
    fstrm_writer* writer_ = nullptr;
    dns::Buffer pending_;
    std::size_t written_ = 0;
    std::string fault_;
};

}  // namespace graftd::daemon
