#include <algorithm>

#include "daemon/net/tls/errors.hpp"
#include "daemon/net/tls/openssl.hpp"

namespace graftd::daemon::openssl {
namespace {

// Records are gathered up to about this much data for one write.
constexpr std::size_t max_sealed_size = 32768;
// This much memory is kept for them between writes.
constexpr std::size_t kept_capacity = 8192;

class TlsStream final : public Stream, Watcher {
public:
    TlsStream(Owned<SSL> connection, StreamMaker make_carrier, Watcher& watcher,
              std::shared_ptr<void> companion)
        : watcher_{watcher},
          companion_{std::move(companion)},
          carrier_{make_carrier(*this)},
          ssl_{std::move(connection)} {
        BIO* bio = require(BIO_new(carrier_method()));
        BIO_set_data(bio, this);
        BIO_set_init(bio, 1);
        SSL_set_bio(ssl_.get(), bio, bio);
    }

    // OpenSSL will not resume a session that ended without this.
    ~TlsStream() override { send_close_notify(); }
    TlsStream(const TlsStream&) = delete;
    TlsStream& operator=(const TlsStream&) = delete;

    Moved read(dns::MutableBytes into) override {
        std::size_t total = 0;
        is_read_due_ = false;
        may_receive_ = true;
        forget_errors();
        while (!failure_ && !has_ended_ && total < into.size()) {
            std::size_t size = 0;
            if (SSL_read_ex(ssl_.get(), &into[total], into.size() - total, &size) != 1) {
                is_read_due_ = diagnose() == SSL_ERROR_WANT_WRITE;
                break;
            }
            total += size;
            is_read_due_ = SSL_has_pending(ssl_.get()) == 1;
            if (!is_read_due_) break;
        }
        const bool is_over = failure_ || has_ended_;
        if (write_awaits_input_ && (is_over || SSL_is_init_finished(ssl_.get()) == 1)) {
            write_awaits_input_ = false;
            if (wants_writable_) carrier_->await_writable();
        }
        if (!is_over) return total;
        is_read_due_ = true;
        return total > 0 ? Moved{total} : std::unexpected(failure_);
    }

    Moved write(dns::Bytes bytes) override { return write_records(bytes, 0, {}); }

    // Bytes count as written only once their records have left, so the caller sees a slow peer as it would
    // on plain TCP.
    Moved write_records(dns::Bytes bytes, std::size_t start, std::span<const std::size_t> ends) override {
        std::size_t at = start;
        forget_errors();
        if (SSL_is_init_finished(ssl_.get()) != 1) shake_hands();
        while (!failure_ && SSL_is_init_finished(ssl_.get()) == 1 && at < bytes.size()) {
            if (sealed_size_ == 0) seal(bytes, at, ends);
            if (!send_sealed() || sealed_size_ == 0) break;
            at += std::exchange(sealed_size_, 0);
        }
        if (!failure_) return at - start;
        wake_reader();
        return std::unexpected(failure_);
    }

    void finish_writing() override {
        send_close_notify();
        carrier_->finish_writing();
    }

    // What OpenSSL has read ahead will not make the carrier readable. Its being writable stands in for that.
    void await_readable() override {
        wants_readable_ = true;
        carrier_->await_readable();
        if (is_read_due_) carrier_->await_writable();
    }

    void await_writable() override {
        wants_writable_ = true;
        write_awaits_input_ ? carrier_->await_readable() : carrier_->await_writable();
    }

private:
    // The watcher may destroy this stream, so each event ends with one call of it at most.
    void on_readable() override {
        if (std::exchange(wants_readable_, false)) return watcher_.on_readable();
        if (write_awaits_input_ && std::exchange(wants_writable_, false)) watcher_.on_writable();
    }

    void on_writable() override {
        const bool tell_reader = wants_readable_ && is_read_due_;
        if (wants_writable_ && !write_awaits_input_) {
            if (tell_reader) carrier_->await_writable();
            wants_writable_ = false;
            watcher_.on_writable();
        } else if (tell_reader) {
            wants_readable_ = false;
            watcher_.on_readable();
        }
    }

    void wake_reader() {
        is_read_due_ = true;
        if (wants_readable_) carrier_->await_writable();
    }

    void shake_hands() {
        write_awaits_input_ = false;
        may_receive_ = true;
        if (failure_) return;
        if (SSL_do_handshake(ssl_.get()) == 1) return wake_reader();  // it may have read ahead
        const int cause = diagnose();
        write_awaits_input_ = cause == SSL_ERROR_WANT_READ;
        if (has_ended_ && !failure_) failure_ = std::make_error_code(std::errc::connection_reset);
    }

    // Encrypts some of the bytes from `start` on.
    void seal(dns::Bytes bytes, std::size_t start, std::span<const std::size_t> ends) {
        is_sealing_ = true;
        for (std::size_t at = start; at < bytes.size() && sealed_size_ < max_sealed_size;) {
            const auto next_end = std::ranges::upper_bound(ends, at);
            const std::size_t end = next_end == ends.end() ? bytes.size() : *next_end;
            std::size_t size = 0;
            if (SSL_write_ex(ssl_.get(), &bytes[at], end - at, &size) != 1) {
                if (!failure_) failure_ = take_error();
                break;
            }
            at += size;
            sealed_size_ += size;
        }
        is_sealing_ = false;
    }

    // Whether nothing is left.
    [[nodiscard]] bool send_sealed() {
        if (sealed_.empty()) return true;
        const Moved size = carrier_->write(sealed_);
        if (!size && !failure_) failure_ = size.error();
        sealed_.erase(sealed_.begin(), sealed_.begin() + static_cast<std::ptrdiff_t>(size.value_or(0)));
        if (sealed_.empty() && sealed_.capacity() > kept_capacity) sealed_ = dns::Buffer{};
        return sealed_.empty();
    }

    // What OpenSSL writes of its own accord, such as an alert, must not overtake the sealed records.
    [[nodiscard]] Moved emit(dns::Bytes bytes) noexcept {
        try {
            if (!is_sealing_) return send_sealed() ? carrier_->write(bytes) : Moved{0};
            dns::append(sealed_, bytes);
            return bytes.size();
        } catch (const std::bad_alloc&) {
            return std::unexpected(std::make_error_code(std::errc::not_enough_memory));
        }
    }

    static void forget_errors() noexcept {
        if (ERR_peek_error() != 0) ERR_clear_error();
    }

    // After a call that moved nothing.
    int diagnose() noexcept {
        const int cause = SSL_get_error(ssl_.get(), 0);
        if (cause == SSL_ERROR_WANT_READ || cause == SSL_ERROR_WANT_WRITE) return cause;

        const std::error_code reason = take_error();
        const auto verification = static_cast<int>(SSL_get_verify_result(ssl_.get()));
        if (verification != X509_V_OK) {
            failure_ = {verification, certificate_category()};
        } else if (cause == SSL_ERROR_ZERO_RETURN) {
            has_ended_ = true;
        } else if (!failure_) {
            failure_ = reason;
        }
        return cause;
    }

    void send_close_notify() noexcept {
        if (failure_ || SSL_is_init_finished(ssl_.get()) != 1) return;
        if ((SSL_get_shutdown(ssl_.get()) & SSL_SENT_SHUTDOWN) == 0) SSL_shutdown(ssl_.get());
        forget_errors();
    }

    static const BIO_METHOD* carrier_method() {
        static const BIO_METHOD* const method = [] {
            BIO_METHOD* made = require(BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "stream"));
            BIO_meth_set_read_ex(made, receive);
            BIO_meth_set_write_ex(made, send);
            BIO_meth_set_ctrl(made, control);
            return made;
        }();
        return method;
    }

    static TlsStream& owner_of(BIO* bio) noexcept { return *static_cast<TlsStream*>(BIO_get_data(bio)); }

    // Once for each call, or a peer that sent records without data could keep the thread to itself.
    static int receive(BIO* bio, char* into, std::size_t room, std::size_t* size) noexcept {
        TlsStream& self = owner_of(bio);
        const dns::MutableBytes buffer{reinterpret_cast<std::uint8_t*>(into), room};
        const Moved moved = std::exchange(self.may_receive_, false) ? self.carrier_->read(buffer) : Moved{0};
        if (!moved && !moved.error()) self.carrier_has_ended_ = true;
        return self.report(bio, moved, BIO_FLAGS_READ, *size);
    }

    static int send(BIO* bio, const char* bytes, std::size_t count, std::size_t* size) noexcept {
        TlsStream& self = owner_of(bio);
        return self.report(bio, self.emit(dns::as_bytes({bytes, count})), BIO_FLAGS_WRITE, *size);
    }

    static long control(BIO* bio, int command, long, void*) noexcept {
        return command == BIO_CTRL_FLUSH || (command == BIO_CTRL_EOF && owner_of(bio).carrier_has_ended_);
    }

    int report(BIO* bio, const Moved& moved, int direction, std::size_t& size) noexcept {
        BIO_clear_retry_flags(bio);
        size = moved.value_or(0);
        if (!moved && !failure_) failure_ = moved.error();
        if (moved && size == 0) BIO_set_flags(bio, direction | BIO_FLAGS_SHOULD_RETRY);
        return size > 0 ? 1 : 0;
    }

    Watcher& watcher_;
    std::shared_ptr<void> companion_;
    std::unique_ptr<Stream> carrier_;
    Owned<SSL> ssl_;
    dns::Buffer sealed_;           // records that the carrier has not taken
    std::size_t sealed_size_ = 0;  // how many of the caller's bytes they were made from
    std::error_code failure_;      // it ends both directions
    bool has_ended_ = false;       // the peer's data
    bool carrier_has_ended_ = false;
    bool is_sealing_ = false;
    bool may_receive_ = false;
    bool wants_readable_ = false;
    bool wants_writable_ = false;
    bool is_read_due_ = false;  // a read would get further without more input
    bool write_awaits_input_ = false;
};

}  // namespace

std::unique_ptr<Stream> make_stream(Owned<SSL> connection, StreamMaker make_carrier, Watcher& watcher,
                                    std::shared_ptr<void> companion) {
    return std::make_unique<TlsStream>(std::move(connection), std::move(make_carrier), watcher,
                                       std::move(companion));
}

}  // namespace graftd::daemon::openssl
