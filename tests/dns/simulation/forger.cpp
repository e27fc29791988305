#include "tests/dns/simulation/forger.hpp"

#include "tests/dns/simulation/reply_bytes.hpp"
#include "tests/dns/simulation/zone_keys.hpp"

namespace graftd::dns::simulation {
namespace {

// He can copy all of a signature but the part that needs the key.
RRset with_junk_signature(RRset rrset, const ModelZone& zone) {
    rrset.packed_signatures.clear();
    sign(rrset, zone.plan.apex, forever);
    rrset.packed_signatures.back() ^= 1;
    return rrset;
}

Message lie(const testing::Asked& asked, const SoundReply& real, Chance& chance) {
    Message message{.question = asked.question, .has_edns = asked.has_edns};
    message.header.set(Flag::aa);
    const Name name = lower_case(asked.question.name);
    const bool signs = chance.percent(60);
    const auto dress = [&](const RRset& rrset) {
        return signs ? with_junk_signature(rrset, *real.zone) : rrset;
    };

    enum class Lie : std::uint8_t { address, no_name, no_data, no_edns, refusal };
    const Lie chosen =
        chance.one_of({Lie::address, Lie::address, Lie::no_name, Lie::no_data, Lie::no_edns, Lie::refusal});
    if (chosen == Lie::no_edns) return {.rcode = Rcode::formerr, .question = asked.question};
    if (chosen == Lie::refusal) {
        message.rcode = Rcode::refused;
    } else if (chosen == Lie::address &&
               (asked.question.type == RrType::a || asked.question.type == RrType::aaaa)) {
        message.answer.push_back(dress(false_address(name, asked.question.type)));
    } else {
        if (chosen == Lie::no_name) message.rcode = Rcode::nxdomain;
        RRset soa = soa_for_denial(*real.zone);
        soa.packed_signatures.clear();
        message.authority.push_back(dress(soa));
    }
    return message;
}

}  // namespace

RRset false_address(NameView owner, RrType type) {
    const IpAddress address = testing::address_of(type == RrType::a ? "203.0.113.66" : "2001:db8:bad::66");
    return rrset_of(owner, type, 3600, address.bytes());
}

Buffer near_miss(const testing::Asked& asked, const SoundReply& real, bool real_is_prompt, Chance& chance) {
    Message message = lie(asked, real, chance);
    if (real_is_prompt && chance.percent(25)) {
        message = {.rcode = chance.one_of({Rcode::noerror, Rcode::formerr, Rcode::refused})};
        message.header.set(Flag::tc, message.rcode == Rcode::noerror);
        return reply_bytes(asked, message);
    }
    // A reply without OPT has no place for a cookie, and is what a server that has lost EDNS would send.
    if (asked.cookie.size() > client_cookie_size && message.has_edns && chance.percent(50)) {
        if (chance.percent(50)) message.cookie.assign(asked.cookie.size(), 0x66);
        return reply_bytes(asked, message);
    }
    if (has_upper_case(asked.question.name)) {
        message.question = {lower_case(asked.question.name), asked.question.type};
        return reply_bytes(asked, message);
    }
    Buffer wire = reply_bytes(asked, message);
    wire[1] ^= 1;
    return wire;
}

Buffer lucky_guess(const testing::Asked& asked, const SoundReply& real, Chance& chance) {
    Message message = lie(asked, real, chance);
    message.cookie = real.message.cookie;
    return reply_bytes(asked, message);
}

}  // namespace graftd::dns::simulation
