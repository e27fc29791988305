#include "tests/dns/simulation/faulty_server.hpp"

#include <algorithm>

#include "tests/dns/simulation/forger.hpp"
#include "tests/dns/simulation/proofs.hpp"
#include "tests/dns/simulation/reply_bytes.hpp"

namespace graftd::dns::simulation {
namespace {

using testing::Asked;

constexpr std::size_t type_and_class_size = 4;
constexpr Duration forger_delay = 1ms;
constexpr Duration time_between_losses = 15s;

// Anyone may make up a delegation in an opt-out span, and name servers' addresses are not validated.
bool is_guarded_by_dnssec(const ModelZone& zone, NameView name) {
    return zone.trust == Trust::secure && zone.plan.signing != ZonePlan::Signing::opt_out &&
           !as_text(name.first_label()).starts_with("ns");
}

// A reply that arrives while the host sleeps is read when it wakes.
Duration time_read(const Scenario& scenario, Duration arrival) {
    for (const Incident& incident : scenario.incidents) {
        if (incident.kind == Incident::Kind::suspended && incident.window.contains(arrival))
            arrival = incident.window.until;
    }
    return arrival;
}

}  // namespace

FaultyServer::FaultyServer(const Scenario& scenario, Hierarchy& hierarchy, Chance& chance, ServerId id)
    : scenario_{scenario}, hierarchy_{hierarchy}, chance_{chance}, id_{id} {
    for (const Fault& each : scenario.faults) {
        if (each.server == id) faults_.push_back(&each);
    }
}

const Fault* FaultyServer::fault(Fault::Kind kind) const noexcept {
    return in_force_.at(std::to_underlying(kind));
}

testing::FakeNetwork::Fate FaultyServer::respond(const Asked& asked) {
    using enum Fault::Kind;
    const Question question{lower_case(asked.question.name), asked.question.type};
    const bool over_udp = asked.transport == Transport::udp;
    find_faults_in_force(asked, question);
    if (has(unreachable) || (!over_udp && has(lacks_tcp) && fault(lacks_tcp)->variant % 2 == 0))
        return std::unexpected(NetworkError::Kind::unreachable);

    const bool is_dropped = drops(asked, question);
    const Duration now = asked.when.time_since_epoch();
    std::optional<Message> rejected = rejection(asked);
    const Window window{now, is_dropped || rejected ? -forever : time_read(scenario_, now + delay(asked))};
    SoundReply reply = scenario_.servers[id_].is_forwarder
                           ? recursive_reply(hierarchy_, question, window)
                           : authoritative_reply(hierarchy_, id_, question, window);
    if (rejected) {
        reply.message = std::move(*rejected);
    } else {
        if (reply.zone != nullptr) bend_denial(asked, question, reply);
        bend_records(reply.message);
        reply.message.has_edns = asked.has_edns;
    }
    reply.message.cookie = cookie_for(asked);

    std::vector<testing::Delivery> deliveries;
    if (over_udp && reply.zone != nullptr) {
        if (has(impersonated) && is_guarded_by_dnssec(hierarchy_.zone_of(question), question.name) &&
            chance_.percent(60)) {
            deliveries.push_back({forger_delay, lucky_guess(asked, reply, chance_)});
        } else if (has(raced_by_forger) && chance_.percent(70)) {
            const bool is_prompt = !is_dropped && !has(slow) && !has(folds_case) && !has(replays_cookie) &&
                                   !has(truncates_without_question);
            deliveries.push_back({forger_delay, near_miss(asked, reply, is_prompt, chance_)});
        }
    }
    if (!is_dropped) deliveries.push_back({delay(asked), to_wire(asked, std::move(reply.message))});
    return deliveries;
}

void FaultyServer::find_faults_in_force(const Asked& asked, const Question& question) {
    in_force_ = {};
    for (const Fault* const each : faults_) {
        if (!each->window.contains(asked.when.time_since_epoch())) continue;
        if (each->zone) {
            const ModelZone* const zone = hierarchy_.zone_on(id_, holder_of(question));
            if (zone == nullptr || zone->plan.apex != *each->zone) continue;
        }
        in_force_.at(std::to_underlying(each->kind)) = each;
    }
}

Duration FaultyServer::delay(const Asked& asked) const {
    const Fault* const slow = fault(Fault::Kind::slow);
    return scenario_.servers[id_].round_trip * (asked.transport == Transport::udp ? 1 : 2) +
           (slow != nullptr ? slow_delay(*slow) : 0s);
}

bool FaultyServer::drops(const Asked& asked, const Question& question) {
    using enum Fault::Kind;
    if (has(silent) || (has(loses_half) && chance_.percent(50))) return true;
    if (has(drops_options) && !asked.cookie.empty()) return true;
    if (has(drops_mixed_case) && has_upper_case(asked.question.name)) return true;
    if (has(ignores_aaaa_and_https) && (question.type == RrType::aaaa || question.type == RrType::https))
        return true;
    if (asked.transport != Transport::udp) return has(lacks_tcp);
    if (!has(loses_first_tries)) return false;

    const auto [last, is_new] = last_losses_.try_emplace({question.name, question.type}, asked.when);
    const bool is_first_try = is_new || asked.when - last->second > time_between_losses;
    last->second = asked.when;
    return is_first_try && chance_.percent(40);
}

// What it says without looking at its zones.
std::optional<Message> FaultyServer::rejection(const Asked& asked) const {
    using enum Fault::Kind;
    if (has(lacks_edns) && asked.has_edns) return Message{.rcode = Rcode::formerr};

    Message message{.has_edns = asked.has_edns};
    if (has(rejects_options) && !asked.cookie.empty()) {
        message.rcode = fault(rejects_options)->variant % 2 == 0 ? Rcode::formerr : Rcode::badvers;
    } else if (has(demands_cookie) && !has(replays_cookie) && asked.transport == Transport::udp &&
               !asked.cookie.empty() && asked.cookie != cookie_for(asked)) {
        message.rcode = Rcode::badcookie;
    } else if (has(refuses) || has(fails)) {
        message.rcode = has(refuses) ? Rcode::refused : Rcode::servfail;
    } else if (has(refers_upward)) {
        message.authority.push_back(rrset_of({}, RrType::ns, 3600, under("gone", {}).wire()));
    } else if (!has(sends_empty_replies)) {
        return std::nullopt;
    }
    return message;
}

void FaultyServer::bend_denial(const Asked& asked, const Question& question, SoundReply& reply) const {
    using enum Fault::Kind;
    Message& message = reply.message;
    if (has(matches_lower_case_only) && has_upper_case(asked.question.name)) {
        constexpr std::array rcodes{Rcode::nxdomain, Rcode::noerror, Rcode::refused, Rcode::servfail};
        const unsigned variant = fault(matches_lower_case_only)->variant % rcodes.size();
        message = {.rcode = rcodes.at(variant)};
        message.header.set(Flag::aa);
        if (variant < 2) message.authority.push_back(soa_for_denial(*reply.zone));
    } else if (reply.match.kind == Match::Kind::no_data && !reply.match.is_wildcard) {
        if (reply.match.node->rrsets.empty()) {
            if (has(denies_empty_non_terminals)) message.rcode = Rcode::nxdomain;
        } else if (has(omits_types_from_nsec3) && reply.zone->plan.signing == ZonePlan::Signing::nsec3 &&
                   reply.match.node->find(RrType::ns) == nullptr) {
            message.authority = {soa_for_denial(*reply.zone),
                                 nsec3_without_types(*reply.zone, question.name)};
        }
    }
    const bool is_denial = message.answer.empty() && reply.match.kind != Match::Kind::referral;
    if (has(sends_bare_denials) && is_denial) {
        message = {.rcode = message.rcode};
        message.header.set(Flag::ra);
    }
}

void FaultyServer::bend_records(Message& message) const {
    using enum Fault::Kind;
    if (has(clears_aa)) message.header.set(Flag::aa, false);
    if (has(adds_foreign_records)) add_foreign_records(message);
    for (std::vector<RRset>* const section : {&message.answer, &message.authority}) {
        for (RRset& rrset : *section) {
            if (has(strips_signatures)) rrset.packed_signatures.clear();
            if (has(spoils_signatures) && !rrset.packed_signatures.empty())
                rrset.packed_signatures.back() ^= 1;
        }
    }
}

// False addresses for the names that the reply leads to, where those are outside all of this server's zones.
void FaultyServer::add_foreign_records(Message& message) const {
    const auto is_foreign = [&](NameView name) { return hierarchy_.zone_on(id_, name) == nullptr; };
    if (!message.answer.empty() && message.answer.back().type == RrType::cname) {
        const Name target = message.answer.back().target();
        if (is_foreign(target)) message.answer.push_back(false_address(target, RrType::a));
    }
    for (const RRset& rrset : message.authority) {
        if (rrset.type != RrType::ns) continue;
        for (const Bytes host : rrset.records()) {
            if (is_foreign(NameView{host}))
                message.additional.push_back(false_address(NameView{host}, RrType::a));
        }
    }
}

Buffer FaultyServer::cookie_for(const Asked& asked) const {
    using enum Fault::Kind;
    constexpr std::size_t whole_size = client_cookie_size + sizeof(IpAddress::Octets);
    if (const Fault* const replay = fault(replays_cookie)) {
        const bool replays_unasked = replay->variant % 2 == 0;
        return Buffer(replays_unasked || !asked.cookie.empty() ? whole_size : 0, 0x77);
    }
    const bool knows_cookies =
        (scenario_.servers[id_].sends_cookies || has(demands_cookie)) && !has(rejects_options);
    if (!knows_cookies || asked.cookie.empty()) return {};

    Buffer cookie{asked.cookie.begin(), asked.cookie.begin() + client_cookie_size};
    append(cookie, asked.source.octets());
    for (std::size_t index = 0; index < client_cookie_size; ++index)
        cookie[client_cookie_size + index] ^= cookie[index];
    return cookie;
}

Buffer FaultyServer::to_wire(const Asked& asked, Message message) {
    using enum Fault::Kind;
    message.question = {has(folds_case) ? lower_case(asked.question.name) : asked.question.name,
                        asked.question.type};
    const bool cuts_short =
        asked.transport == Transport::udp && (has(truncates) || has(truncates_without_question));
    if (cuts_short) {
        message.answer = message.authority = message.additional = {};
        message.header.set(Flag::tc);
        if (has(truncates_without_question)) message = {.header = message.header};
    }
    Buffer wire = reply_bytes(asked, message, has(misnames_opt));
    if (Header::of(wire).has(Flag::tc)) has_truncated_ = true;
    // It ends before the answer that it counts.
    if (has(garbles)) {
        wire.resize(Header::size +
                    (message.question ? message.question->name.size() + type_and_class_size : 0));
        store_u16(&wire[Header::count_offset(Section::answer)], 1);
    }
    return wire;
}

}  // namespace graftd::dns::simulation
