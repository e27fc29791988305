#include "tests/dns/support/fake_server.hpp"

#include <algorithm>
#include <stdexcept>

#include "dns/resolver/local_authority.hpp"
#include "dns/wire/message_writer.hpp"
#include "dns/zone/zone_builder.hpp"

namespace graftd::dns::testing {
namespace {

Message authoritative_reply(const Zones& zones, const Question& question) {
    Message reply = ask_local_zone(ZoneSet{zones}, question);
    // A server that holds only the child answers for the DS as best it can.
    if (reply.rcode == Rcode::refused && question.type == RrType::ds) {
        reply = ask_local_zone(ZoneSet{zones}, {question.name, RrType::null});
    }
    return reply;
}

Buffer to_wire(const Asked& asked, const Message& reply, bool with_edns) {
    Header header = reply.header;
    header.id = asked.header.id;
    header.set(Flag::qr);
    header.set(reply.rcode);

    const std::size_t udp_size = with_edns ? edns_udp_size : plain_udp_size;
    Buffer wire(asked.transport == Transport::udp ? udp_size : max_message_size);
    MessageWriter writer{wire, header};
    writer.add_question(asked.question.name, asked.question.type);
    writer.reserve(64);
    const auto put = [&](Section section, std::span<const RRset> rrsets) {
        return std::ranges::all_of(
            rrsets, [&](const RRset& rrset) { return writer.add(section, rrset.view(), with_edns); });
    };
    if (!put(Section::answer, reply.answer) || !put(Section::authority, reply.authority) ||
        !put(Section::additional, reply.additional)) {
        writer.truncate();
    }
    if (with_edns && writer.add_opt(reply.rcode, true) && !reply.cookie.empty()) {
        std::ranges::copy(reply.cookie, writer.add_option(EdnsOption::cookie, reply.cookie.size()));
    }
    wire.resize(writer.size());
    return wire;
}

}  // namespace

Message reply_with(std::string_view answer, std::string_view authority, std::string_view additional) {
    Message reply{
        .answer = rrsets_of(answer), .authority = rrsets_of(authority), .additional = rrsets_of(additional)};
    reply.header.set(Flag::aa);
    return reply;
}

std::vector<RRset> zone_records(std::string_view apex, std::string_view text) {
    std::string whole{text};
    if (!text.contains(" SOA ")) whole += "\n@ 300 SOA ns admin 1 3600 600 86400 300";
    if (!text.contains("@ NS ")) whole += "\n@ 300 NS ns";
    return rrsets_of(whole, name_of(apex));
}

StagedZone build_zone(const Zones& zones, std::span<const RRset> records) {
    ZoneBuilder builder{std::ranges::find(records, RrType::soa, &RRset::type)->owner, zones.group()};
    for (const RRset& rrset : records) {
        for (const Bytes rdata : rrset.records())
            builder.add({rrset.owner, rrset.type, rrset.ttl, rdata}, {}).value();
        for (const Bytes rdata : rrset.signatures())
            builder.add({rrset.owner, RrType::rrsig, rrset.ttl, rdata}, {}).value();
    }
    auto built = std::move(builder).finish("test");
    if (!built) throw std::invalid_argument{to_text(built.error())};
    return std::move(built->zone);
}

FakeServer& FakeServer::serve(std::string_view apex, std::string_view text) {
    return serve(zone_records(apex, text));
}

FakeServer& FakeServer::serve(std::span<const RRset> records) {
    zones_.install(build_zone(zones_, records));
    return *this;
}

std::optional<Buffer> FakeServer::respond(const Asked& asked) const {
    if (ignores && ignores(asked)) return std::nullopt;
    return reply_to(asked);
}

std::vector<Delivery> FakeServer::deliveries(const Asked& asked) const {
    std::vector<Delivery> all;
    std::optional<Buffer> real = respond(asked);
    if (forge) {
        if (auto forged = forge(asked, real ? *real : reply_to(asked)))
            all.push_back({std::chrono::milliseconds{1}, std::move(*forged)});
    }
    if (real) all.push_back({round_trip, std::move(*real)});
    return all;
}

Buffer FakeServer::reply_to(const Asked& asked) const {
    Message reply = authoritative_reply(zones_, asked.question);
    if (rewrite) rewrite(asked, reply);

    // A FORMERR is that of a server that knows no EDNS, unless the test says otherwise.
    Buffer wire = to_wire(asked, reply, asked.has_edns && (reply.rcode != Rcode::formerr || reply.has_edns));
    if (mangle) mangle(asked, wire);
    return wire;
}

}  // namespace graftd::dns::testing
