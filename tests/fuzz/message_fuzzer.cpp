// Takes its input as a client's query and as a server's reply.
#include <cstdlib>

#include "dns/dnssec/denial.hpp"
#include "dns/dnssec/signature.hpp"
#include "dns/resolver/response_type.hpp"
#include "dns/wire/reply.hpp"

namespace graftd::dns {
namespace {

void require(bool holds) {
    if (!holds) std::abort();
}

void as_query(Bytes input) {
    const auto query = Query::parse(input);
    if (!query) return;
    Reply reply;
    reply.fail(query->fault, Ede::other, {"text"});
    Buffer wire(query->udp_limit());
    wire.resize(render(*query, reply, {.cookie = query->edns.cookie, .nsid = "node", .pad = true}, wire));
    require(Message::parse(wire).has_value());
}

// Whatever was accepted must come out again as the same records.
void pass_on(const Message& message) {
    Reply reply;
    for (const RRset& rrset : message.answer) reply.add(Section::answer, rrset.view());
    Buffer wire(max_message_size);
    wire.resize(render({.has_edns = true, .edns = {.dnssec_ok = true}}, reply, {}, wire));

    const auto again = Message::parse(wire);
    require(again.has_value());
    if (again->header.has(Flag::tc)) return;
    require(again->answer.size() == message.answer.size());
    for (std::size_t index = 0; index < message.answer.size(); ++index) {
        require(
            equal_ignoring_case(again->answer[index].packed_records, message.answer[index].packed_records));
    }
}

void validate(const Message& message, const Question& question) {
    ValidationBudget budget;
    std::vector<RRsetView> proofs;
    proofs.reserve(message.authority.size());
    for (const RRset& rrset : message.authority) proofs.push_back(rrset.view());
    Denial denial{question.name.parent(), proofs, budget};
    std::ignore = denial.no_name(question.name);
    std::ignore = denial.no_data(question.name, question.type);

    constexpr std::int64_t some_time = 1'800'000'000;
    for (const RRset& keys : message.answer) {
        if (keys.type != RrType::dnskey) continue;
        for (const RRset& rrset : message.answer)
            std::ignore = Verifier{some_time, budget}.verify(rrset.view(), keys.view());
    }
}

void as_reply(Bytes input) {
    const auto message = Message::parse(input);
    if (!message) return;
    pass_on(*message);
    if (!message->question) return;

    const NameView zone = message->question->name.parent();
    const ResponseType classified = classify(*message, *message->question, zone);
    if (const auto* const referral = std::get_if<Referral>(&classified))
        require(referral->servers.owner.is_below(zone));
    std::ignore = classify_forwarded(*message, *message->question);
    validate(*message, *message->question);
}

}  // namespace
}  // namespace graftd::dns

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    graftd::dns::as_query({data, size});
    graftd::dns::as_reply({data, size});
    return 0;
}
