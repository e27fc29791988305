// One query to one server: its bytes, and which reply belongs to it. No I/O.
#pragma once

#include "dns/resolver/network.hpp"
#include "dns/resolver/server_facts.hpp"
#include "dns/wire/message.hpp"

namespace graftd::dns {

// Each of these may have to give way for a server that cannot cope with it.
struct Wording {
    Transport transport = Transport::udp;
    bool edns = true;
    bool cookie = true;
    bool mixed_case = true;
    bool recursion_desired = false;
    bool checking_disabled = false;
    bool tcp_has_failed = false;  // so a truncated reply would be the end

    [[nodiscard]] bool has_cookie() const noexcept { return edns && cookie; }
    bool operator==(const Wording&) const = default;
};

struct Response {
    // The first check that it fails, though it has the query's ID.
    enum class Flaw : std::uint8_t {
        none,
        malformed,
        wrong_cookie,
        lost_cookie,  // from a server that has given us one
        case_changed,
        no_question,
    };
    enum class Gist : std::uint8_t {
        data,  // an answer or a referral
        signed_denial,
        denial,
        error,  // or a referral that leads nowhere
    };

    std::expected<Message, WireError> message;
    std::size_t size = 0;
    Flaw flaw = Flaw::none;
    Gist gist = Gist::error;
    // It has data for a name below the zone's apex, and so could show whether case matters to the server.
    bool has_found_name = false;
    bool shows_case_tolerance = false;

    [[nodiscard]] bool is_truncated() const noexcept { return message && message->header.has(Flag::tc); }
    // The server says that it cannot read the query.
    [[nodiscard]] bool objects_to_wording() const noexcept;
    // Whether a blind forger could have sent it over UDP with less guessing than an answer takes, or to make
    // us drop a defence. Truncation is safe to believe, as long as it leads to TCP.
    [[nodiscard]] bool is_suspect(Wording sent) const noexcept;
};

class QueryMessage {
public:
    // `zone_labels` of the name are those of the zone that the server is asked about.
    QueryMessage(const Question& question, std::size_t zone_labels, Wording wording, Random& random);

    [[nodiscard]] Bytes query() const noexcept { return query_; }
    // Only if the wording has a cookie. It replaces any earlier one.
    void set_cookie(const ClientCookie& client_cookie, Bytes server_cookie);

    // Nothing for a message that is no reply to this query (RFC 5452).
    [[nodiscard]] std::optional<Response> match(Bytes message) const;

private:
    [[nodiscard]] NameView name() const noexcept { return NameView::at(&query_[Header::size]); }
    [[nodiscard]] Bytes question_section() const noexcept;
    [[nodiscard]] Response::Flaw check_cookie(Message& reply) const noexcept;
    void summarise(Response& response) const noexcept;

    Buffer query_;
    std::size_t size_without_cookie_ = 0;
    std::size_t zone_labels_;
    bool is_mixed_;
};

}  // namespace graftd::dns
