// How queries and replies are written on a connection. A codec makes no system call: it takes bytes from its
// session's read buffer, the input, and puts bytes in its write buffer, the output.
#pragma once

#include "daemon/net/loop/stream.hpp"

namespace graftd::daemon {

class Codec {
public:
    // Pairs a reply with its query.
    using Tag = std::int32_t;

    struct Query {
        dns::Bytes message;  // valid until it is answered, the input is filled or compose() is called
        Tag tag = 0;
        std::string_view view;  // that the client has named, if any; valid likewise
    };

    virtual ~Codec() = default;

    // Nothing if more input is needed.
    [[nodiscard]] virtual std::optional<Query> next_query() = 0;
    // Called once for each query. An empty reply means that the query was dropped.
    virtual void answer(Tag tag, dns::Bytes reply) = 0;
    // In place of that, for a query whose view is not to be had.
    virtual void refuse_view(Tag tag) { answer(tag, {}); }

    // How many queries may be unanswered at once.
    [[nodiscard]] virtual std::size_t max_in_flight() const noexcept = 0;
    // How many bytes the input must be able to hold for next_query() to get further.
    [[nodiscard]] virtual std::size_t input_needed() const noexcept = 0;

    // Moves to the output whatever has become ready to be sent.
    virtual void compose() {}
    // The bytes of replies that the client's flow control keeps from the output.
    [[nodiscard]] virtual std::size_t withheld() const noexcept { return 0; }
    // Whether it will take no further query and compose no further output.
    [[nodiscard]] virtual bool is_over() const noexcept { return false; }
    // Announces that an idle connection is about to be closed.
    virtual void announce_close() {}
};

// Each message follows its length, as on TCP (RFC 7766) and TLS (RFC 7858).
class FramedCodec final : public Codec {
public:
    // It borrows the limit, which a reload may change.
    FramedCodec(MessageReadBuffer& input, WriteBuffer& output, const std::size_t& max_in_flight) noexcept
        : input_{input}, output_{output}, max_in_flight_{max_in_flight} {}

    std::optional<Query> next_query() override {
        const auto message = input_.take();
        return message ? std::optional{Query{*message}} : std::nullopt;
    }
    void answer(Tag, dns::Bytes reply) override {
        if (!reply.empty()) output_.add(reply);
    }
    [[nodiscard]] std::size_t max_in_flight() const noexcept override { return max_in_flight_; }
    [[nodiscard]] std::size_t input_needed() const noexcept override { return input_.next_frame_size(); }

private:
    MessageReadBuffer& input_;
    WriteBuffer& output_;
    const std::size_t& max_in_flight_;
};

}  // namespace graftd::daemon
