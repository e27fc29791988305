// How queries and replies are written on a connection. A dialogue makes no system call: it takes bytes from
// its session's inbox and puts bytes in the outbox.
#pragma once

#include "daemon/listen/connection_quota.hpp"
#include "daemon/loop/stream.hpp"

namespace graftd::daemon {

class Dialogue {
public:
    // Pairs a reply with its query.
    using Ticket = std::int32_t;

    struct Query {
        dns::Bytes message;  // valid until it is answered, the inbox is filled or compose() is called
        Ticket ticket = 0;
    };

    virtual ~Dialogue() = default;

    // Nothing if more input is needed.
    [[nodiscard]] virtual std::optional<Query> next_query() = 0;
    // Called once for each query. An empty reply means that the query was dropped.
    virtual void answer(Ticket ticket, dns::Bytes reply) = 0;

    // How many queries may be unanswered at once.
    [[nodiscard]] virtual std::size_t max_in_flight() const noexcept = 0;
    // How many bytes the inbox must be able to hold for next_query() to get further.
    [[nodiscard]] virtual std::size_t input_needed() const noexcept = 0;

    // Moves to the outbox whatever has become ready to be sent.
    virtual void compose() {}
    // The bytes of replies that the client's flow control keeps from the outbox.
    [[nodiscard]] virtual std::size_t withheld() const noexcept { return 0; }
    // Whether all has been said that ever will be.
    [[nodiscard]] virtual bool is_over() const noexcept { return false; }
    // Announces that an idle connection is about to be closed.
    virtual void take_leave() {}
};

// Each message follows its length, as on TCP (RFC 7766) and TLS (RFC 7858).
class FramedDialogue final : public Dialogue {
public:
    // It borrows the limits, which a reload may change.
    FramedDialogue(MessageInbox& inbox, MessageOutbox& outbox, const ConnectionLimits& limits) noexcept
        : inbox_{inbox}, outbox_{outbox}, limits_{limits} {}

    std::optional<Query> next_query() override {
        const auto message = inbox_.take();
        return message ? std::optional{Query{*message}} : std::nullopt;
    }
    void answer(Ticket, dns::Bytes reply) override {
        if (!reply.empty()) outbox_.add(reply);
    }
    [[nodiscard]] std::size_t max_in_flight() const noexcept override { return limits_.queries_in_flight; }
    [[nodiscard]] std::size_t input_needed() const noexcept override { return inbox_.next_frame_size(); }

private:
    MessageInbox& inbox_;
    MessageOutbox& outbox_;
    const ConnectionLimits& limits_;
};

}  // namespace graftd::daemon
