#include "dns/transfer/notify.hpp"

#include <algorithm>

#include "dns/transfer/tsig.hpp"
#include "dns/wire/reply.hpp"

namespace graftd::dns {
namespace {

// `explanation` goes to a sender that speaks EDNS.
Buffer make_reply(const Query& query, Rcode rcode, std::string_view explanation = {}) {
    Reply reply;
    reply.rcode = rcode;
    reply.authoritative = rcode == Rcode::noerror;
    if (!explanation.empty()) reply.explain(Ede::prohibited, {explanation});
    Buffer wire(plain_udp_size);
    wire.resize(render(query, reply, {.recursion_available = false}, wire));
    return wire;
}

NotifyOutcome refuse(const Query& query, Rcode rcode, std::string_view cause) {
    return {.reply = make_reply(query, rcode, rcode == Rcode::refused ? cause : ""),
            .refusal = std::string{cause}};
}

// A primary sends from any port.
std::optional<std::size_t> place_of(const IpAddress& sender, const ZoneSource* source) noexcept {
    if (source == nullptr) return std::nullopt;
    const auto primary = std::ranges::find(source->primaries, sender, &Endpoint::address);
    if (primary == source->primaries.end()) return std::nullopt;
    return primary - source->primaries.begin();
}

}  // namespace

NotifyOutcome judge_notify(Bytes message, const IpAddress& sender, const ZoneSource* source,
                           const Keyring& keyring, std::int64_t unix_time) {
    const auto query = Query::parse(message);
    if (!query) return {.refusal = "it is not a request"};
    if (query->fault != Rcode::noerror || !query->has_question || query->type != RrType::soa ||
        query->rr_class != RrClass::in) {
        return refuse(*query, Rcode::formerr, "it does not name an SOA of class IN");
    }
    const auto primary = place_of(sender, source);
    if (!primary) return refuse(*query, Rcode::refused, "the sender is not a primary of this zone");

    const auto found = TsigRecord::find(message);
    if (!found) return refuse(*query, Rcode::formerr, found.error());
    const std::optional<TsigRecord>& signature = *found;
    if (!signature) {
        if (source->key) return refuse(*query, Rcode::refused, "it is not signed, and the zone has a key");
        return {make_reply(*query, Rcode::noerror), primary};
    }

    const bool is_right_key = !source->key || *source->key == signature->key_name;
    TsigChain chain{is_right_key ? keyring.tsig_key(signature->key_name) : nullptr};
    const TsigError error = chain.verify(message, *signature, unix_time);
    if (error == TsigError::malformed) return refuse(*query, Rcode::formerr, to_text(error));
    if (error != TsigError::none) {
        NotifyOutcome outcome = refuse(*query, Rcode::notauth, to_text(error));
        chain.reject(outcome.reply, *signature, error, unix_time);
        return outcome;
    }
    NotifyOutcome outcome{make_reply(*query, Rcode::noerror), primary};
    chain.sign(outcome.reply, unix_time);
    return outcome;
}

}  // namespace graftd::dns
