#include "dns/resolver/server_monitor.hpp"

namespace graftd::dns {

void ServerMonitor::begin(const Question& question, bool is_shortened) noexcept {
    question_ = question;
    is_shortened_ = is_shortened;
}

UpstreamQuery ServerMonitor::query_for(const Candidate& server, Wording wording) const noexcept {
    return {server.endpoint, server.tls, question_,   cut_.zone.label_count(),
            is_shortened_,   wording,    server.tries};
}

ZoneScope ServerMonitor::scope_of(const Candidate& server) const noexcept {
    return {server.endpoint, cut_.zone, is_shortened_ ? RrType{} : question_.type};
}

void ServerMonitor::load_zone_facts(Candidate& server) {
    server.zone_facts =
        server.facts.has_zone_facts ? upstream_.servers().facts(scope_of(server)) : ZoneFacts{};
}

void ServerMonitor::reload_facts(Candidate& server) {
    server.facts = upstream_.servers().facts(server.endpoint);
    load_zone_facts(server);
}

bool ServerMonitor::claim_turn(const Candidate& server) {
    const std::uint32_t now = unix_now();
    bool is_our_turn = true;
    upstream_.servers().update(scope_of(server), [&](ZoneFacts& facts) {
        is_our_turn = !facts.is_down(now) || facts.silence.is_due_a_probe(now);
        if (is_our_turn) facts.silence.last_probe = now;
    });
    return is_our_turn;
}

void ServerMonitor::probe_silent(const Candidate& server) {
    const auto mark = [now = unix_now()](auto& facts) { facts.silence.last_probe = now; };
    upstream_.servers().update(server.endpoint, mark);
    if (server.zone_facts.silence.timeouts > 0) upstream_.servers().update(scope_of(server), mark);
    probe(query_for(server, server.negotiation.wording()));
}

void ServerMonitor::note_silence(const Candidate& server) {
    const std::uint32_t now = unix_now();
    upstream_.counters().timeouts.add();
    upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
        facts.silence.note_timeout(now);
        facts.has_zone_facts = true;
    });
    upstream_.servers().update(scope_of(server), [&](ZoneFacts& facts) { facts.silence.note_timeout(now); });
}

void ServerMonitor::note_useless_reply(const Candidate& server) {
    upstream_.servers().update(server.endpoint, [](ServerFacts& facts) { facts.has_zone_facts = true; });
    upstream_.servers().update(scope_of(server), [&](ZoneFacts& facts) { facts.last_fault = unix_now(); });
}

// It costs no waiting, so it is only ranked lower and never counts as down. Its round trip is unknown until
// it replies again.
void ServerMonitor::note_out_of_reach(const Candidate& server) {
    upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
        facts.last_fault = unix_now();
        facts.round_trip_us = 0;
    });
}

void ServerMonitor::note_response(Candidate& server, const Response& response, Wording sent) {
    if (server.negotiation.has_lesson(sent, server.facts)) {
        bool has_new_doubt = false;
        upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
            const bool was_usable = facts.mixed_case.is_usable();
            server.negotiation.learn(facts, response, sent);
            has_new_doubt = was_usable && facts.mixed_case.is_due_a_probe();
            server.facts = facts;
        });
        server.negotiation.settle(response, sent);
        const bool is_denial =
            response.gist != Response::Gist::data && response.gist != Response::Gist::error;
        if (has_new_doubt && is_denial) probe_case_with_glue(server, sent);
    }
    if (response.gist != Response::Gist::error) probe_suspended(server, response, sent);
}

// The question that has just been answered is asked once more with what was left out. If that works too, the
// blame lay with a lost packet or a name that really is missing, and the reply undoes the ruling out.
void ServerMonitor::probe_suspended(Candidate& server, const Response& response, Wording worked) {
    const auto try_with = [&](Tolerance ServerFacts::* tolerance, Wording wording) {
        if (wording == worked || !(server.facts.*tolerance).is_due_a_probe()) return;
        bool is_our_turn = false;
        upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
            is_our_turn = (facts.*tolerance).is_due_a_probe();
            if (is_our_turn) (facts.*tolerance).rule_out();
            server.facts = facts;
        });
        if (is_our_turn) probe(query_for(server, wording));
    };
    const ResolverSettings& settings = resolution_.settings();
    Wording with_cookie = worked;
    Wording with_case = worked;
    Wording over_udp = worked;
    with_cookie.cookie = with_case.mixed_case = true;
    over_udp.transport = Transport::udp;
    if (server.tls != nullptr) return;
    if (settings.cookies && worked.edns) try_with(&ServerFacts::cookies, with_cookie);
    if (settings.mixed_case && !cut_.is_forward() && response.has_found_name)
        try_with(&ServerFacts::mixed_case, with_case);
    try_with(&ServerFacts::udp, over_udp);
}

// A zone that is asked only about missing names can still show its tolerance with the name of its own server.
void ServerMonitor::probe_case_with_glue(const Candidate& server, Wording worked) {
    if (!cut_.delegation) return;
    std::optional<Question> known;
    cut_.delegation->entry().for_each_extra(0, [&](Section, const RRsetView& glue) {
        if (!known && glue.owner.is_below(cut_.zone)) known = {glue.owner, glue.type};
    });
    if (!known) return;
    worked.mixed_case = true;
    probe({server.endpoint, server.tls, *known, cut_.zone.label_count(), false, worked});
}

void ServerMonitor::probe(const UpstreamQuery& query) {
    if (resolution_.budget.spend_query(cut_.zone)) upstream_.probe(query);
}

std::uint32_t ServerMonitor::unix_now() const noexcept {
    return static_cast<std::uint32_t>(resolution_.services.clock.unix_time());
}

}  // namespace graftd::dns
