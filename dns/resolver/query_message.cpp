#include "dns/resolver/query_message.hpp"

#include <algorithm>

#include "dns/wire/message_writer.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t type_and_class_size = 4;
constexpr std::size_t query_padding_block = 128;  // RFC 8467 section 4.1

bool is_upper_case(std::uint8_t byte) noexcept {
    return byte >= 'A' && byte <= 'Z';
}

bool is_letter(std::uint8_t byte) noexcept {
    return is_upper_case(byte) || (byte >= 'a' && byte <= 'z');
}

// The first label that has letters, which is the one that a server is least likely to match by a suffix rule.
Bytes telling_label(NameView name) noexcept {
    while (!name.is_root() && std::ranges::none_of(name.first_label(), is_letter)) name = name.parent();
    return name.first_label();
}

// Each letter's case is one more bit for a forger to guess. The telling label never stays all in lower case.
void randomise_case(MutableBytes name, Random& random) {
    std::uint32_t bits = 0;
    unsigned bits_left = 0;
    for (std::uint8_t& byte : name) {
        if (!is_letter(byte)) continue;
        if (bits_left == 0) {
            bits = random();
            bits_left = std::numeric_limits<Random::result_type>::digits;
        }
        if ((bits >> --bits_left & 1) != 0) byte -= 'a' - 'A';
    }
    const auto letter = std::ranges::find_if(name, is_letter);
    if (letter != name.end() && std::ranges::none_of(telling_label(NameView{name}), is_upper_case))
        *letter -= 'a' - 'A';
}

// A server may well not repeat a question that it cannot read, will not answer or has no room for.
bool may_lack_question(Header header) noexcept {
    const Rcode rcode = header.rcode();
    return header.has(Flag::tc) || rcode == Rcode::formerr || rcode == Rcode::notimp ||
           rcode == Rcode::refused || rcode == Rcode::servfail;
}

const RRset* first_of(std::span<const RRset> section, RrType type) noexcept {
    const auto found = std::ranges::find(section, type, &RRset::type);
    return found == section.end() ? nullptr : &*found;
}

}  // namespace

bool Response::objects_to_wording() const noexcept {
    return message && (message->rcode == Rcode::formerr || message->rcode == Rcode::notimp ||
                       message->rcode == Rcode::badvers);
}

bool Response::is_suspect(Wording sent) const noexcept {
    if (sent.transport != Transport::udp || (is_truncated() && !sent.tcp_has_failed)) return false;
    return flaw != Flaw::none || (objects_to_wording() && message->cookie.empty());
}

QueryMessage::QueryMessage(const Question& question, std::size_t zone_labels, Wording wording, Random& random)
    : query_(plain_udp_size), zone_labels_{zone_labels}, is_mixed_{wording.mixed_case} {
    Header header{.id = static_cast<std::uint16_t>(random())};
    header.set(Flag::rd, wording.recursion_desired);
    header.set(Flag::cd, wording.checking_disabled);

    const Name name = lower_case(question.name);
    MessageWriter writer{query_, header};
    writer.add_question(name, question.type);
    if (wording.mixed_case) randomise_case(MutableBytes{query_}.subspan(Header::size, name.size()), random);
    if (wording.edns && writer.add_opt(Rcode::noerror, true) && wording.transport >= Transport::tls)
        writer.pad(query_padding_block);
    size_without_cookie_ = writer.size();
    query_.resize(writer.size());
}

// The OPT record comes last and has no other option, so the query ends with its RDLENGTH.
void QueryMessage::set_cookie(const ClientCookie& client_cookie, Bytes server_cookie) {
    query_.resize(size_without_cookie_);
    append_u16(query_, std::to_underlying(EdnsOption::cookie));
    append_u16(query_, client_cookie.size() + server_cookie.size());
    append(query_, client_cookie);
    append(query_, server_cookie);
    store_u16(&query_[size_without_cookie_ - 2], query_.size() - size_without_cookie_);
}

Bytes QueryMessage::question_section() const noexcept {
    return query().subspan(Header::size, name().size() + type_and_class_size);
}

std::optional<Response> QueryMessage::match(Bytes message) const {
    if (message.size() < Header::size) return std::nullopt;
    const Header header = Header::of(message);
    if (header.id != Header::of(query_).id || !header.has(Flag::qr) || header.opcode() != Opcode::query) {
        return std::nullopt;
    }

    using enum Response::Flaw;
    Response::Flaw question_flaw = no_question;
    Buffer folded{message.begin(), message.end()};
    if (Header::question_count(message) == 0) {
        if (!may_lack_question(header)) return std::nullopt;
    } else {
        const Bytes sent = question_section();
        if (message.size() < Header::size + sent.size()) return std::nullopt;
        const Bytes echoed = message.subspan(Header::size, sent.size());
        if (!std::ranges::equal(sent.last(type_and_class_size), echoed.last(type_and_class_size)))
            return std::nullopt;
        if (!equal_ignoring_case(sent, echoed)) return std::nullopt;
        question_flaw = is_mixed_ && !std::ranges::equal(sent, echoed) ? case_changed : none;

        // Names are compressed by pointing at the question, and must not take on its random case.
        const auto echoed_name = MutableBytes{folded}.subspan(Header::size, name().size());
        std::ranges::transform(echoed_name, echoed_name.begin(), fold_case);
    }
    Response response{Message::parse(folded), message.size(), malformed};
    if (!response.message) return response;

    response.flaw = check_cookie(*response.message);
    if (response.flaw == none) response.flaw = question_flaw;
    summarise(response);
    return response;
}

// RFC 7873 section 5.3. Only a cookie that is ours is left in the reply.
Response::Flaw QueryMessage::check_cookie(Message& reply) const noexcept {
    using enum Response::Flaw;
    if (query_.size() == size_without_cookie_) {
        reply.cookie.clear();
        return none;
    }
    const Bytes sent = query().subspan(size_without_cookie_ + MessageWriter::option_header_size);
    if (reply.cookie.empty()) return sent.size() > client_cookie_size ? lost_cookie : none;
    if (std::ranges::equal(sent.first(client_cookie_size), Bytes{reply.cookie}.first(client_cookie_size)))
        return none;
    reply.cookie.clear();
    return wrong_cookie;
}

void QueryMessage::summarise(Response& response) const noexcept {
    using enum Response::Gist;
    const Message& reply = *response.message;
    if (response.is_truncated() || (reply.rcode != Rcode::noerror && reply.rcode != Rcode::nxdomain)) return;

    std::size_t labels_found = name().label_count();
    if (reply.answer.empty()) {
        const RRset* const servers = first_of(reply.authority, RrType::ns);
        const bool refers = servers != nullptr && reply.rcode == Rcode::noerror &&
                            first_of(reply.authority, RrType::soa) == nullptr;
        labels_found = refers && name().is_within(servers->owner) ? servers->owner.label_count() : 0;
        if (labels_found <= zone_labels_) {
            const bool has_proof = first_of(reply.authority, RrType::nsec) != nullptr ||
                                   first_of(reply.authority, RrType::nsec3) != nullptr;
            if (!refers || reply.header.has(Flag::aa)) response.gist = has_proof ? signed_denial : denial;
            return;
        }
    }
    response.gist = data;
    response.has_found_name = labels_found > zone_labels_;
    response.shows_case_tolerance =
        response.has_found_name && response.flaw == Response::Flaw::none &&
        std::ranges::any_of(telling_label(name().suffix(labels_found)), is_upper_case);
}

}  // namespace graftd::dns
