#include "daemon/monitoring/dnstap/frame_stream.hpp"

#include <fcntl.h>
#include <fstrm.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

constexpr std::string_view dnstap_content_type = "protobuf:dnstap.Dnstap";
constexpr int poll_slice_ms = 50;  // how soon a wait notices a stop
// Of the START and STOP frames together. Such a file is not worth the place of an older one.
constexpr off_t empty_stream_size = 54;

fstrm_res to_fstrm(bool has_succeeded) noexcept {
    return has_succeeded ? fstrm_res_success : fstrm_res_failure;
}

}  // namespace

FrameStream::FrameStream(const config::DnstapSettings& settings, std::stop_token stop)
    : settings_{settings}, stop_{std::move(stop)} {
    if (is_file() ? open_file() : connect()) start_writer();
}

FrameStream::~FrameStream() {
    if (writer_ != nullptr) fstrm_writer_destroy(&writer_);
}

bool FrameStream::open_file() {
    std::error_code error;
    const std::filesystem::path target = std::filesystem::canonical(settings_.file, error);
    const char* const path = error ? settings_.file.c_str() : target.c_str();
    struct stat status{};
    if (::stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > empty_stream_size &&
        ::rename(path, (std::string{path} + ".1").c_str()) != 0) {
        return fail(last_error().message());
    }
    descriptor_ =
        Descriptor{::open(settings_.file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC,
                          S_IRUSR | S_IWUSR | S_IRGRP)};
    return descriptor_ || fail(last_error().message());
}

bool FrameStream::connect() {
    int outcome = -1;
    if (const auto& endpoint = settings_.socket_address) {
        const SocketAddress address{*endpoint};
        descriptor_ = open_socket(endpoint->address, SOCK_STREAM);
        if (descriptor_) outcome = ::connect(descriptor_.get(), address.get(), address.size());
    } else {
        sockaddr_un address{.sun_family = AF_UNIX};
        settings_.socket_path.native().copy(address.sun_path, sizeof address.sun_path - 1);
        descriptor_ = Descriptor{::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
        if (descriptor_)
            outcome = ::connect(descriptor_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address);
    }
    // The first write tells how a connection in progress has ended.
    return outcome == 0 || errno == EINPROGRESS || fail(last_error().message());
}

// libfstrm shakes hands only if it is given a way to read.
void FrameStream::start_writer() {
    fstrm_rdwr* transport = fstrm_rdwr_init(this);
    fstrm_rdwr_set_open(transport, [](void*) { return fstrm_res_success; });
    fstrm_rdwr_set_close(transport,
                         [](void* self) { return to_fstrm(static_cast<FrameStream*>(self)->flush()); });
    fstrm_rdwr_set_write(transport, [](void* self, const iovec* pieces, int count) {
        return to_fstrm(static_cast<FrameStream*>(self)->gather({pieces, static_cast<std::size_t>(count)}));
    });
    if (!is_file()) {
        fstrm_rdwr_set_read(transport, [](void* self, void* into, std::size_t size) {
            return to_fstrm(
                static_cast<FrameStream*>(self)->receive({static_cast<std::uint8_t*>(into), size}));
        });
    }
    fstrm_writer_options* options = fstrm_writer_options_init();
    fstrm_writer_options_add_content_type(options, dnstap_content_type.data(), dnstap_content_type.size());
    writer_ = fstrm_writer_init(options, &transport);
    fstrm_writer_options_destroy(&options);
    if (fstrm_writer_open(writer_) != fstrm_res_success) fail("it does not accept dnstap");
    flush();
}

void FrameStream::add(dns::Bytes frame) {
    if (fault_.empty() && fstrm_writer_write(writer_, frame.data(), frame.size()) != fstrm_res_success)
        fail("out of memory");
}

bool FrameStream::gather(std::span<const iovec> pieces) noexcept {
    try {
        for (const iovec& piece : pieces)
            dns::append(pending_,
                        dns::Bytes{static_cast<const std::uint8_t*>(piece.iov_base), piece.iov_len});
        return true;
    } catch (const std::bad_alloc&) {
        return false;
    }
}

bool FrameStream::flush() {
    for (dns::Bytes rest{pending_}; !rest.empty() && fault_.empty();) {
        const ssize_t size = is_file() ? ::write(descriptor_.get(), rest.data(), rest.size())
                                       : ::send(descriptor_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
        if (size >= 0) {
            rest = rest.subspan(static_cast<std::size_t>(size));
        } else if (!would_block()) {
            fail(last_error().message());
        } else if (!await(POLLOUT)) {
            break;
        }
    }
    written_ += pending_.size();
    pending_.clear();
    return fault_.empty();
}

bool FrameStream::receive(dns::MutableBytes into) {
    if (!flush()) return false;
    while (!into.empty() && await(POLLIN)) {
        const ssize_t size = ::read(descriptor_.get(), into.data(), into.size());
        if (size == 0) return fail("the collector has closed the connection");
        if (size < 0 && !would_block()) return fail(last_error().message());
        if (size > 0) into = into.subspan(static_cast<std::size_t>(size));
    }
    return into.empty();
}

bool FrameStream::await(short events) {
    const Instant deadline = steady_now() + patience;
    while (true) {
        if (stop_.stop_requested() && !last_moment_) last_moment_ = steady_now() + patience_at_stop;
        if (steady_now() >= last_moment_.value_or(deadline)) return fail("the collector is stuck");
        pollfd wanted{descriptor_.get(), events, 0};
        if (::poll(&wanted, 1, poll_slice_ms) > 0) return true;
    }
}

void FrameStream::check_collector() {
    pollfd wanted{descriptor_.get(), POLLRDHUP, 0};
    if (!is_file() && ::poll(&wanted, 1, 0) > 0) fail("the collector has closed the connection");
}

bool FrameStream::needs_new_file() const {
    struct stat ours{};
    struct stat named{};
    if (!is_file() || ::fstat(descriptor_.get(), &ours) != 0 || !S_ISREG(ours.st_mode)) return false;
    return written_ >= settings_.max_file_size || ::stat(settings_.file.c_str(), &named) != 0 ||
           named.st_ino != ours.st_ino;
}

bool FrameStream::fail(std::string_view cause) {
    if (fault_.empty()) fault_ = cause;
    return false;
}

}  // namespace graftd::daemon
