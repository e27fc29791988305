#include "dns/resolver/exchange.hpp"

#include <algorithm>

#include "dns/wire/message_writer.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t type_and_class_size = 4;
constexpr std::size_t query_padding_block = 128;  // RFC 8467 section 4.1

// Each letter's case is one more bit for a forger to guess.
void randomise_case(MutableBytes name, Random& random) {
    std::uint32_t bits = 0;
    unsigned bits_left = 0;
    for (std::uint8_t& byte : name) {
        if (byte < 'a' || byte > 'z') continue;
        if (bits_left == 0) {
            bits = random();
            bits_left = std::numeric_limits<Random::result_type>::digits;
        }
        if ((bits >> --bits_left & 1) != 0) byte -= 'a' - 'A';
    }
}

// A server that cannot read a query may well not repeat its question.
bool may_lack_question(Header header) noexcept {
    return header.rcode() == Rcode::formerr || header.rcode() == Rcode::notimp ||
           header.rcode() == Rcode::refused;
}

}  // namespace

Bytes Response::server_cookie() const noexcept {
    if (!message || message->cookie.size() <= client_cookie_size) return {};
    return Bytes{message->cookie}.subspan(client_cookie_size);
}

Exchange::Exchange(const Question& question, Wording wording, const ClientCookie& client_cookie,
                   Bytes server_cookie, Random& random)
    : query_(plain_udp_size),
      wording_{wording},
      client_cookie_{client_cookie},
      expects_cookie_{wording.edns && wording.cookie && !server_cookie.empty()} {
    Header header{.id = static_cast<std::uint16_t>(random())};
    header.set(Flag::rd, wording.recursion_desired);
    header.set(Flag::cd, wording.checking_disabled);

    const Name name = lower_case(question.name);
    MessageWriter writer{query_, header};
    writer.add_question(name, question.type);
    if (wording.mixed_case) randomise_case(MutableBytes{query_}.subspan(Header::size, name.size()), random);

    if (wording.edns && writer.add_opt(Rcode::noerror, true)) {
        if (wording.cookie) {
            std::uint8_t* const place =
                writer.add_option(EdnsOption::cookie, client_cookie.size() + server_cookie.size());
            std::ranges::copy(server_cookie, std::ranges::copy(client_cookie, place).out);
        }
        if (wording.transport == Transport::tls) writer.pad(query_padding_block);
    }
    query_.resize(writer.size());
}

Bytes Exchange::question_section() const noexcept {
    return query().subspan(Header::size, NameView::at(&query_[Header::size]).size() + type_and_class_size);
}

std::optional<Response> Exchange::match(Bytes message) const {
    if (message.size() < Header::size) return std::nullopt;
    const Header header = Header::of(message);
    if (header.id != Header::of(query_).id || !header.has(Flag::qr) || header.opcode() != Opcode::query) {
        return std::nullopt;
    }

    bool case_changed = false;
    if (Header::question_count(message) == 0) {
        if (!may_lack_question(header)) return std::nullopt;
    } else {
        const Bytes sent = question_section();
        if (message.size() < Header::size + sent.size()) return std::nullopt;
        const Bytes echoed = message.subspan(Header::size, sent.size());
        if (!std::ranges::equal(sent.last(type_and_class_size), echoed.last(type_and_class_size)))
            return std::nullopt;
        if (!equal_ignoring_case(sent, echoed)) return std::nullopt;
        case_changed = wording_.mixed_case && !std::ranges::equal(sent, echoed);
    }

    // Names are compressed by pointing at the question, and must not take on its random case.
    Buffer folded{message.begin(), message.end()};
    if (Header::question_count(message) != 0) {
        const auto name =
            MutableBytes{folded}.subspan(Header::size, question_section().size() - type_and_class_size);
        std::ranges::transform(name, name.begin(), fold_case);
    }
    Response response{Message::parse(folded), message.size(), case_changed};
    if (!response.message) return response;
    const Bytes cookie = response.message->cookie;
    // RFC 7873 section 5.3.
    if (!cookie.empty() && !std::ranges::equal(cookie.first(client_cookie_size), client_cookie_))
        return std::nullopt;
    response.cookie_missing = expects_cookie_ && cookie.empty();
    return response;
}

std::optional<Wording> reword(Wording wording, const Response& response, bool needs_edns) {
    const Wording before = wording;
    const bool over_udp = wording.transport == Transport::udp;
    const Message* const reply = response.message ? &*response.message : nullptr;

    if (over_udp && (reply == nullptr || reply->header.has(Flag::tc) || response.cookie_missing)) {
        wording.transport = Transport::tcp;
    } else if (over_udp && response.case_changed) {
        wording.mixed_case = false;  // a forger who got this far must guess a new ID and port
    } else if (reply == nullptr) {
        return std::nullopt;
    } else if (reply->rcode == Rcode::badcookie) {
        if (over_udp) wording.transport = Transport::tcp;
    } else if (reply->rcode == Rcode::formerr || reply->rcode == Rcode::notimp ||
               reply->rcode == Rcode::badvers) {
        wording.cookie = false;
        if (!reply->has_edns && !needs_edns) wording.edns = false;  // RFC 6891 section 7
        if (!before.edns) return std::nullopt;
    }
    return wording == before ? std::nullopt : std::optional{wording};
}

}  // namespace graftd::dns
