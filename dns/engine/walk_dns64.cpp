// DNS64 (RFC 6147). It acts on the way out, so the cache holds what the servers said.
#include <algorithm>

#include "dns/engine/walk.hpp"
#include "dns/wire/reverse_name.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint32_t ttl_without_soa = 600;  // RFC 6147 section 5.1.7
constexpr std::uint32_t dns64_own_ttl = 3600;
// 192.0.0.170 and 192.0.0.171, each after its length.
constexpr auto ipv4only_addresses = std::to_array<std::uint8_t>({0, 4, 192, 0, 0, 170, 0, 4, 192, 0, 0, 171});
const Name ipv4only_arpa = Name::parse("ipv4only.arpa").value();

// A validator would take what we make up for a forgery, and does this work itself (section 5.5).
bool wants_real_data(const Ask& ask) noexcept {
    return ask.dnssec_ok && ask.checking_disabled;
}

const RRsetView* answer_of_type(const Reply& reply, RrType type) noexcept {
    const auto answer = reply.section(Section::answer);
    const auto found = std::ranges::find_if(
        answer, [&](const RRsetView& rrset) { return rrset.type == type && !rrset.records.empty(); });
    return found == answer.end() ? nullptr : &*found;
}

// `rrset` is in the answer, and is its end.
void replace_records(Reply& reply, const RRsetView& rrset, RrType type, std::uint32_t ttl,
                     RdataList records) noexcept {
    const NameView owner = rrset.owner;
    reply.cut_answer(&rrset - reply.section(Section::answer).data());
    reply.authenticated = false;
    records.empty() ? add_policy_soa(owner.parent(), reply)
                    : reply.add(Section::answer, {owner, type, ttl, records, {}});
}

// Says whether any AAAA records are left.
bool take_out_excluded(const Dns64& dns64, Reply& reply) noexcept {
    const RRsetView* const rrset = answer_of_type(reply, RrType::aaaa);
    if (rrset == nullptr) return false;
    const auto is_wanted = [&](Bytes rdata) { return !dns64.excludes(rdata); };
    if (std::ranges::all_of(rrset->records, is_wanted)) return true;
    const RdataList wanted = reply.keep_records(rrset->records, is_wanted);
    replace_records(reply, *rrset, RrType::aaaa, rrset->ttl, wanted);
    return !wanted.empty();
}

// As many as a reply over UDP could hold, several times over.
RdataList embedded(const Dns64& dns64, RdataList addresses, Reply& reply) noexcept {
    constexpr std::size_t most = 256;
    constexpr std::size_t record_size = 2 + sizeof(IpAddress::Octets);
    std::array<std::uint8_t, most * record_size> packed;
    std::size_t size = 0;
    for (const Bytes rdata : addresses) {
        const auto ipv6 = dns64.embed(IpAddress{rdata});
        if (!ipv6 || size == packed.size()) continue;
        store_u16(&packed[size], sizeof(IpAddress::Octets));
        std::ranges::copy(*ipv6, &packed[size + 2]);
        size += record_size;
    }
    return reply.keep_records(RdataList{Bytes{packed}.first(size)}, [](Bytes) { return true; });
}

}  // namespace

// Any failure but NXDOMAIN counts as an empty answer (section 5.1.2), unless it is one of validation.
Progress Responder::synthesise_aaaa(const Ask& ask, const NameKey& key, trie::Chain chain,
                                    const Progress& of_aaaa, Reply& reply) const noexcept {
    const bool is_by_policy =
        of_aaaa.filtered || (of_aaaa.blocked && reply.error && reply.error->code != Ede::forged_answer);
    if (of_aaaa.missing || of_aaaa.bogus || of_aaaa.is_local_name || is_by_policy || wants_real_data(ask) ||
        reply.truncated || (reply.rcode != Rcode::noerror && reply.rcode != Rcode::servfail)) {
        return of_aaaa;
    }
    const auto authority = reply.section(Section::authority);
    const auto soa = std::ranges::find(authority, RrType::soa, &RRsetView::type);
    const std::uint32_t longest_ttl = soa != authority.end() ? soa->ttl : ttl_without_soa;
    if (take_out_excluded(ask.view.dns64, reply)) return of_aaaa;

    Ask for_ipv4 = ask;
    for_ipv4.type = RrType::a;
    Progress progress = Walk{*this, for_ipv4, reply}.run(key, chain);
    if (progress.missing) return progress;
    const RRsetView* const ipv4 = answer_of_type(reply, RrType::a);
    const RdataList records = ipv4 != nullptr ? embedded(ask.view.dns64, ipv4->records, reply) : RdataList{};
    if (records.empty() || (progress.blocked && reply.error && reply.error->code == Ede::blocked)) {
        Responder unobserved = *this;
        unobserved.options_.observer = nullptr;
        progress = Walk{unobserved, ask, reply}.run(key, chain);
        std::ignore = take_out_excluded(ask.view.dns64, reply);
        return progress;
    }
    if (options_.observer != nullptr)
        options_.observer->dns64(ipv4->owner, "has no usable AAAA, so some are made of its A");
    replace_records(reply, *ipv4, RrType::aaaa, std::min(ipv4->ttl, longest_ttl), records);
    if (!progress.expiring) progress.expiring = of_aaaa.expiring;
    return progress;
}

// The reverse name of a made-up address is an alias for that of the real one (section 5.3.1).
Responder::Walk::Next Responder::Walk::from_dns64() noexcept {
    if (wants_real_data(ask_)) return Next::cache;
    if (name_.is_within(ipv4only_arpa)) return from_ipv4only_arpa(ipv4only_arpa);
    const auto ipv6 = ask_.type == RrType::ptr ? reversed_ipv6(name_) : std::nullopt;
    const auto ipv4 = ipv6 ? view_.dns64.extract(*ipv6) : std::nullopt;
    if (!ipv4) return Next::cache;
    if (reply_.alias_count() >= max_alias_chain) return fail_on_loop();
    if (responder_.options_.observer != nullptr)
        responder_.options_.observer->dns64(name_, "stands for an IPv4 address");

    secure_ = false;
    const auto is_it = [&](Bytes rdata) { return std::ranges::equal(rdata, ipv4->bytes()); };
    if (std::ranges::any_of(RdataList{ipv4only_addresses}, is_it)) {  // RFC 8880 section 7.2.1
        reply_.add(Section::answer,
                   {name_, RrType::ptr, dns64_own_ttl, reply_.keep_record(ipv4only_arpa.wire()), {}});
        return Next::stop;
    }
    const RRsetView alias{
        name_, RrType::cname, ttl_without_soa, reply_.keep_record(reverse_name(*ipv4).wire()), {}};
    if (alias.records.empty()) return Next::stop;  // the reply is full, and has said so
    reply_.add(Section::answer, alias);
    name_ = alias.target();
    return Next::follow;
}

// By this name clients learn the prefix, which must work with the Internet down (RFC 8880 section 7.1).
Responder::Walk::Next Responder::Walk::from_ipv4only_arpa(NameView apex) noexcept {
    if (name_ == apex && ask_.type == RrType::ds) return Next::cache;
    if (responder_.options_.observer != nullptr)
        responder_.options_.observer->dns64(name_, "is answered here");
    secure_ = false;
    if (name_ == apex && ask_.type == RrType::a) {
        reply_.add(Section::answer, {name_, RrType::a, dns64_own_ttl, RdataList{ipv4only_addresses}, {}});
    } else {
        reply_.rcode = name_ == apex ? Rcode::noerror : Rcode::nxdomain;
        add_policy_soa(apex, reply_);
    }
    return Next::stop;
}

}  // namespace graftd::dns
