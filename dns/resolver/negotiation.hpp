// Finds a wording that one server copes with, giving up as little as it can. No I/O.
//
// A defence is dropped for later questions only once a query without it has been answered. A forger cannot
// bring that about: a suspect reply comes here only when no sound one has followed it in time.
#pragma once

#include "dns/resolver/query_message.hpp"

namespace graftd::dns {

class Negotiation {
public:
    // What the zone and the question allow.
    struct Terms {
        bool needs_edns = false;     // signatures would be lost without it
        bool doubts_case = false;    // the server has yet to show that mixed case does not upset it
        bool can_test_case = false;  // it has had only missing names to show that with, until this response
    };

    // `wanted`, less what the facts say that the server cannot take. If it wants TCP, UDP is never used.
    Negotiation(Wording wanted, const ServerFacts& facts) noexcept;

    // What the server has made us drop stays dropped, but each question has its own need of TCP.
    void begin_question() noexcept;

    [[nodiscard]] const Wording& wording() const noexcept { return wording_; }
    // Some servers and firewalls drop what they do not like, so silence makes a query plainer, and at last
    // moves it to TCP. `tries` are this server's so far, and `silences` those of all the zone's servers.
    [[nodiscard]] Wording wording_after(unsigned tries, unsigned silences,
                                        const ServerFacts& facts) const noexcept;
    [[nodiscard]] unsigned max_tries() const noexcept;
    [[nodiscard]] bool may_use_udp() const noexcept { return may_use_udp_; }
    [[nodiscard]] bool has_new_cookie() const noexcept { return has_new_cookie_; }

    // Each of these changes the wording if that may help, and then says what the server did to deserve it.
    using Cause = std::optional<std::string_view>;
    [[nodiscard]] Cause react_to(const Response& response, Wording sent, Terms terms,
                                 const ServerFacts& facts) noexcept;
    [[nodiscard]] Cause react_to_tcp_error() noexcept;
    [[nodiscard]] Cause react_to_tcp_silence(unsigned tries) noexcept;

    void ask_for_recursion() noexcept { wording_.recursion_desired = true; }

    // For a response that needs no reaction: whether learn() has anything to do.
    [[nodiscard]] bool has_lesson(Wording sent, const ServerFacts& facts) const noexcept;
    void learn(ServerFacts& facts, const Response& response, Wording sent) const noexcept;
    // The part of that which may be about the zone rather than the address.
    void learn_case(Tolerance& tolerance, const Response& response, Wording sent) const noexcept;
    // Takes that wording for the next questions.
    void settle(const Response& response, Wording sent) noexcept;

private:
    enum class TcpCause : std::uint8_t { none, size, cookie, udp_failed };

    [[nodiscard]] Cause react_to_flaw(Response::Flaw flaw, const ServerFacts& facts) noexcept;
    [[nodiscard]] Cause react_to_bad_cookie() noexcept;
    [[nodiscard]] Cause react_to_objection(const Message& reply, Terms terms) noexcept;
    [[nodiscard]] Cause react_to_doubt(const Response& response, Terms terms) noexcept;
    [[nodiscard]] Cause react_to_data(Terms terms) noexcept;
    [[nodiscard]] bool is_tcp_for_want_of_udp() const noexcept {
        return tcp_cause_ == TcpCause::none || tcp_cause_ == TcpCause::udp_failed;
    }
    void use_tcp(TcpCause cause) noexcept;
    void refuse_cookies() noexcept;

    Wording usual_;
    Wording wording_;
    bool may_use_udp_;
    bool refuses_cookies_ = false;
    bool changes_case_ = false;
    bool has_tested_case_ = false;

    // These are about the current question.
    TcpCause tcp_cause_ = TcpCause::none;
    bool has_new_cookie_ = false;
    std::optional<Response::Gist> doubted_;
};

}  // namespace graftd::dns
