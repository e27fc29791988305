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
              std::shared_ptr<void> callback_state)
        : watcher_{watcher},
          callback_state_{std::move(callback_state)},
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
        reading_.resumes_on = Event::readable;
        carrier_use_ = CarrierUse::write_and_read_once;
        forget_errors();
        while (!is_input_over() && total < into.size()) {
            std::size_t size = 0;
            if (SSL_read_ex(ssl_.get(), &into[total], into.size() - total, &size) != 1) {
                reading_.resumes_on = diagnose() == SSL_ERROR_WANT_WRITE ? Event::writable : Event::readable;
                break;
            }
            total += size;
            reading_.resumes_on = SSL_has_pending(ssl_.get()) == 1 ? Event::writable : Event::readable;
            if (reading_.resumes_on == Event::readable) break;
        }
        if (writing_.resumes_on == Event::readable &&
            (is_input_over() || SSL_is_init_finished(ssl_.get()) == 1)) {
            writing_.resume_when_writable(*carrier_);
        }
        if (!is_input_over()) return total;
        reading_.resumes_on = Event::writable;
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
        reading_.resume_when_writable(*carrier_);
        return std::unexpected(failure_);
    }

    void finish_writing() override {
        send_close_notify();
        carrier_->finish_writing();
    }

    void await_readable() override {
        reading_.is_awaited = true;
        carrier_->await_readable();
        if (reading_.resumes_on == Event::writable) carrier_->await_writable();
    }

    void await_writable() override {
        writing_.is_awaited = true;
        writing_.resumes_on == Event::readable ? carrier_->await_readable() : carrier_->await_writable();
    }

private:
    enum class Event : std::uint8_t { readable, writable };

    // Reading or writing, and the event of the carrier that will let it get further. A write needs `readable`
    // during the handshake. A read needs `writable` if OpenSSL has something to send first. That also stands
    // for "at once", since what OpenSSL has read ahead will not make the carrier readable.
    struct Direction {
        Event resumes_on;
        bool is_awaited = false;  // by the watcher

        [[nodiscard]] bool awaits(Event event) const noexcept { return is_awaited && resumes_on == event; }
        void resume_when_writable(Stream& carrier) {
            resumes_on = Event::writable;
            if (is_awaited) carrier.await_writable();
        }
    };

    enum class Input : std::uint8_t {
        open,
        carrier_ended,  // OpenSSL may still hold some of the peer's data
        ended,
    };

    // What OpenSSL may do with the carrier in the call that is under way.
    enum class CarrierUse : std::uint8_t {
        // More reads would let a peer that sends records without data keep the thread to itself.
        write_and_read_once,
        write,
        none,  // its records are gathered in sealed_
    };

    [[nodiscard]] bool is_input_over() const noexcept { return failure_ || input_ == Input::ended; }

    // The watcher may destroy this stream, so each event ends with one call of it at most.
    void on_readable() override {
        if (reading_.is_awaited) return tell_readable();
        if (writing_.awaits(Event::readable)) tell_writable();
    }

    void on_writable() override {
        if (writing_.awaits(Event::writable)) {
            if (reading_.awaits(Event::writable)) carrier_->await_writable();
            return tell_writable();
        }
        if (reading_.awaits(Event::writable)) tell_readable();
    }

    void tell_readable() {
        reading_.is_awaited = false;
        watcher_.on_readable();
    }

    void tell_writable() {
        writing_.is_awaited = false;
        watcher_.on_writable();
    }

    void shake_hands() {
        writing_.resumes_on = Event::writable;
        carrier_use_ = CarrierUse::write_and_read_once;
        if (failure_) return;
        // It may have read ahead.
        if (SSL_do_handshake(ssl_.get()) == 1) return reading_.resume_when_writable(*carrier_);
        if (diagnose() == SSL_ERROR_WANT_READ) writing_.resumes_on = Event::readable;
        if (input_ == Input::ended && !failure_) failure_ = std::make_error_code(std::errc::connection_reset);
    }

    // Encrypts some of the bytes from `start` on.
    void seal(dns::Bytes bytes, std::size_t start, std::span<const std::size_t> ends) {
        carrier_use_ = CarrierUse::none;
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
        carrier_use_ = CarrierUse::write;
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
            if (carrier_use_ != CarrierUse::none) return send_sealed() ? carrier_->write(bytes) : Moved{0};
            dns::append(sealed_, bytes);
            return bytes.size();
        } catch (const std::bad_alloc&) {
            return std::unexpected(std::make_error_code(std::errc::not_enough_memory));
        }
    }

    [[nodiscard]] Moved read_carrier(dns::MutableBytes into) {
        if (carrier_use_ != CarrierUse::write_and_read_once) return 0;
        carrier_use_ = CarrierUse::write;
        const Moved moved = carrier_->read(into);
        if (!moved && !moved.error() && input_ == Input::open) input_ = Input::carrier_ended;
        return moved;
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
            input_ = Input::ended;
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

    static int receive(BIO* bio, char* into, std::size_t room, std::size_t* size) noexcept {
        TlsStream& self = owner_of(bio);
        const dns::MutableBytes buffer{reinterpret_cast<std::uint8_t*>(into), room};
        return self.report(bio, self.read_carrier(buffer), BIO_FLAGS_READ, *size);
    }

    static int send(BIO* bio, const char* bytes, std::size_t count, std::size_t* size) noexcept {
        TlsStream& self = owner_of(bio);
        return self.report(bio, self.emit(dns::as_bytes({bytes, count})), BIO_FLAGS_WRITE, *size);
    }

    static long control(BIO* bio, int command, long, void*) noexcept {
        return command == BIO_CTRL_FLUSH || (command == BIO_CTRL_EOF && owner_of(bio).input_ != Input::open);
    }

    int report(BIO* bio, const Moved& moved, int direction, std::size_t& size) noexcept {
        BIO_clear_retry_flags(bio);
        size = moved.value_or(0);
        if (!moved && !failure_) failure_ = moved.error();
        if (moved && size == 0) BIO_set_flags(bio, direction | BIO_FLAGS_SHOULD_RETRY);
        return size > 0 ? 1 : 0;
    }

    Watcher& watcher_;
    std::shared_ptr<void> callback_state_;
    std::unique_ptr<Stream> carrier_;
    Owned<SSL> ssl_;
    dns::Buffer sealed_;           // records that the carrier has not taken
    std::size_t sealed_size_ = 0;  // how many of the caller's bytes they were made from
    std::error_code failure_;      // it ends both directions
    Input input_ = Input::open;
    CarrierUse carrier_use_ = CarrierUse::write;
    Direction reading_{Event::readable};
    Direction writing_{Event::writable};
};

}  // namespace

std::unique_ptr<Stream> make_stream(Owned<SSL> connection, StreamMaker make_carrier, Watcher& watcher,
                                    std::shared_ptr<void> callback_state) {
    return std::make_unique<TlsStream>(std::move(connection), std::move(make_carrier), watcher,
                                       std::move(callback_state));
}

}  // namespace graftd::daemon::openssl
