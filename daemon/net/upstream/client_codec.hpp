// How queries and replies are written on a connection to a server. A codec takes
// bytes from its connection's stream, and puts bytes in its write buffer.
#pragma once

#include <string>

#include "daemon/net/loop/stream.hpp"

namespace graftd::daemon {

class ClientCodec {
public:
    struct Reply {
        dns::Bytes message;  // valid until the next call
        std::optional<std::uint16_t>
            query_id;                    // where the protocol tells that this query has no other to come
        std::string fault;               // why there is no message, or why it may be none
        bool was_not_processed = false;  // so that the query may go on another connection
    };

    virtual ~ClientCodec() = default;

    virtual void add(dns::Bytes query) = 0;
    virtual void cancel(std::uint16_t /*query_id*/) noexcept {}
    // Moves to the output whatever has become ready to be sent.
    virtual void compose() {}

    // Reads once, unless a reply is at hand.
    [[nodiscard]] virtual Stream::Moved fill(Stream& stream) = 0;
    [[nodiscard]] virtual std::optional<Reply> take() = 0;

    [[nodiscard]] virtual bool has_output() const noexcept { return false; }
    [[nodiscard]] virtual bool takes_queries() const noexcept { return true; }
    // Whether no further reply can come.
    [[nodiscard]] virtual bool is_over() const noexcept { return false; }
};

// Each message follows its length, as on TCP (RFC 7766) and TLS (RFC 7858).
class FramedClientCodec final : public ClientCodec {
public:
    explicit FramedClientCodec(WriteBuffer& output) noexcept : output_{output} {}

    void add(dns::Bytes query) override { output_.add(query); }
    Stream::Moved fill(Stream& stream) override { return input_.has_message() ? 0 : input_.fill(stream); }
    std::optional<Reply> take() override {
        const auto message = input_.take();
        return message ? std::optional{Reply{*message}} : std::nullopt;
    }

private:
    MessageReadBuffer input_;
    WriteBuffer& output_;
};

// POST over HTTP/2 (RFC 8484).
[[nodiscard]] std::unique_ptr<ClientCodec> make_doh_client_codec(WriteBuffer& output, std::string authority,
                                                                 std::string path);

}  // namespace graftd::daemon
