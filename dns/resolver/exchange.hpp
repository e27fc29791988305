// One query to one server: how it is worded, and which reply belongs to it. No I/O.
#pragma once

#include "dns/resolver/network.hpp"
#include "dns/resolver/random.hpp"
#include "dns/wire/message.hpp"

namespace graftd::dns {

using ClientCookie = std::array<std::uint8_t, client_cookie_size>;

// Each of these may have to give way for a server that cannot cope with it.
struct Wording {
    Transport transport = Transport::udp;
    bool edns = true;
    bool cookie = true;
    bool mixed_case = true;
    bool recursion_desired = false;
    bool checking_disabled = false;

    bool operator==(const Wording&) const = default;
};

struct Response {
    std::expected<Message, WireError> message;
    std::size_t size = 0;
    bool case_changed = false;    // the question came back in another case
    bool cookie_missing = false;  // from a server that is known to send them

    // The server's part of the cookie, if any.
    [[nodiscard]] Bytes server_cookie() const noexcept;
};

class Exchange {
public:
    Exchange(const Question& question, Wording wording, const ClientCookie& client_cookie,
             Bytes server_cookie, Random& random);

    [[nodiscard]] Bytes query() const noexcept { return query_; }
    // Nothing for a message that is not the reply to this query, and so may be forged (RFC 5452).
    [[nodiscard]] std::optional<Response> match(Bytes message) const;

private:
    [[nodiscard]] Bytes question_section() const noexcept;

    Buffer query_;
    Wording wording_;
    ClientCookie client_cookie_;
    bool expects_cookie_;
};

// How to ask the same server again after this response, or nothing if that would not help.
[[nodiscard]] std::optional<Wording> reword(Wording wording, const Response& response, bool needs_edns);

}  // namespace graftd::dns
