#include "dns/resolver/server_monitor.hpp"

namespace graftd::dns {

ServerMonitor::ServerMonitor(Resolution& resolution, const Cut& cut) noexcept
    : resolution_{resolution}, upstream_{resolution.services.upstream}, cut_{cut} {
    if (may_mix_case()) zone_case_ = upstream_.servers().case_tolerance(cut.zone);
}

// A forwarder may hand the name on as it is, to servers of which we can learn nothing.
bool ServerMonitor::may_mix_case() const noexcept {
    return resolution_.settings().mixed_case && !cut_.is_forward();
}

void ServerMonitor::begin(const Question& question, bool is_shortened) noexcept {
    question_ = question;
    is_shortened_ = is_shortened;
}

UpstreamQuery ServerMonitor::query_for(const Candidate& server, Wording wording) const noexcept {
    return {.server = server.endpoint,
            .tls = server.tls,
            .question = question_,
            .zone_labels = cut_.zone.label_count(),
            .is_shortened = is_shortened_,
            .wording = wording,
            .attempt = server.tries,
            .server_ignores_cookies = server.facts.ignores_cookies(),
            .has_new_cookie = server.negotiation.has_new_cookie(),
            .zone_takes_mixed_case = zone_case_ == Tolerance{Tolerance::State::shown}};
}

ZoneScope ServerMonitor::scope_of(const Candidate& server) const noexcept {
    return {server.endpoint, cut_.zone, is_shortened_ ? RrType{} : question_.type};
}

SubtreeId ServerMonitor::subtree() const noexcept {
    const Name top = lower_case(question_.name.suffix(cut_.zone.label_count() + 1));
    return static_cast<SubtreeId>(std::hash<std::string_view>{}(as_text(top.wire())));
}

void ServerMonitor::load_zone_facts(Candidate& server) {
    server.zone_facts =
        server.facts.has_zone_facts ? upstream_.servers().facts(scope_of(server)) : ZoneFacts{};
    const SubtreeId silent = server.zone_facts.silent_subtree;
    if (silent != SubtreeId::all && silent != subtree()) server.zone_facts.silence = {};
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
    if (upstream_.probes() >= Upstream::max_silent_probes) return;
    const auto mark = [now = unix_now()](auto& facts) { facts.silence.last_probe = now; };
    upstream_.servers().update(server.endpoint, mark);
    if (server.zone_facts.silence.timeouts > 0) upstream_.servers().update(scope_of(server), mark);
    probe(query_for(server, server.negotiation.wording()));
}

// Most names lack the types that browsers ask for along with A, so doubting those in each new zone would put
// a round trip on most first visits. For them the address's record is enough.
bool ServerMonitor::doubts_case(Candidate& server, const Response& response) {
    using enum Response::Gist;
    if (!may_mix_case() || is_shortened_ || response.gist == data || response.gist == signed_denial)
        return false;
    const bool is_common = response.gist == denial && response.message->rcode == Rcode::noerror &&
                           (question_.type == RrType::aaaa || question_.type == RrType::https);
    const auto is_shown = [&] {
        return server.facts.mixed_case.is_shown() && (is_common || zone_case_.is_shown());
    };
    if (is_shown()) return false;

    // A question for another type may have just shown it.
    reload_facts(server);
    zone_case_ = upstream_.servers().case_tolerance(cut_.zone);
    return !is_shown();
}

bool ServerMonitor::can_test_case(const Candidate& server, const Response& response) const noexcept {
    const Tolerance of_address = server.facts.mixed_case;
    return response.has_found_name && may_mix_case() &&
           (of_address.is_untested() || zone_case_.is_untested()) && !of_address.has_failed() &&
           !zone_case_.has_failed();
}

void ServerMonitor::note_silence(const Candidate& server) {
    const std::uint32_t now = unix_now();
    upstream_.counters().timeouts.add();
    upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
        facts.silence.note_timeout(now);
        facts.has_zone_facts = true;
    });
    upstream_.servers().update(scope_of(server),
                               [&](ZoneFacts& facts) { facts.note_timeout(now, subtree()); });
}

void ServerMonitor::note_useless_reply(const Candidate& server) {
    upstream_.servers().update(server.endpoint, [](ServerFacts& facts) { facts.has_zone_facts = true; });
    upstream_.servers().update(scope_of(server), [&](ZoneFacts& facts) { facts.last_fault = unix_now(); });
}

// That has little to do with the question, so it ranks the address lower for all.
void ServerMonitor::note_garbled_reply(const Candidate& server) {
    upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) { facts.last_fault = unix_now(); });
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
    if (server.negotiation.has_lesson(sent, server.facts)) learn(server, response, sent);
    if (response.gist != Response::Gist::error && server.tls == nullptr)
        probe_suspended(server, response, sent);
}

// Trouble with mixed case is the address's, unless that has coped with it in another zone.
void ServerMonitor::learn(Candidate& server, const Response& response, Wording sent) {
    bool has_new_doubt = false;
    const auto learn_case = [&](Tolerance& tolerance) {
        const bool was_usable = tolerance.is_usable();
        server.negotiation.learn_case(tolerance, response, sent);
        has_new_doubt = was_usable && tolerance.is_untested();
    };
    upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
        server.negotiation.learn(facts, response, sent);
        if (!facts.mixed_case.is_shown()) learn_case(facts.mixed_case);
        server.facts = facts;
    });
    if (server.facts.mixed_case.is_shown()) {
        upstream_.servers().update_case_tolerance(cut_.zone, [&](Tolerance& tolerance) {
            learn_case(tolerance);
            zone_case_ = tolerance;
        });
    }
    server.negotiation.settle(response, sent);
    if (has_new_doubt && response.gist == Response::Gist::denial) probe_case_with_glue(server, sent);
}

// The question that has just been answered is asked once more with what was left out. If that works too, the
// blame lay with a lost packet or a name that really is missing.
void ServerMonitor::probe_suspended(Candidate& server, const Response& response, Wording worked) {
    if (resolution_.settings().cookies && worked.edns && !worked.cookie &&
        claim_probe(server, &ServerFacts::cookies)) {
        Wording wording = worked;
        wording.cookie = true;
        probe(query_for(server, wording));
    }
    if (may_mix_case() && !worked.mixed_case && response.has_found_name &&
        (claim_probe(server, &ServerFacts::mixed_case) || claim_zone_case_probe())) {
        Wording wording = worked;
        wording.mixed_case = true;
        probe(query_for(server, wording));
    }
    if (worked.transport == Transport::tcp && server.negotiation.may_use_udp() &&
        claim_probe(server, &ServerFacts::udp)) {
        worked.transport = Transport::udp;
        probe(query_for(server, worked));
    }
}

bool ServerMonitor::claim_probe(Candidate& server, Tolerance ServerFacts::* tolerance) {
    bool is_ours = false;
    if (!(server.facts.*tolerance).is_due_a_probe() || !can_probe()) return false;
    upstream_.servers().update(server.endpoint, [&](ServerFacts& facts) {
        is_ours = (facts.*tolerance).claim_probe();
        server.facts = facts;
    });
    return is_ours;
}

bool ServerMonitor::claim_zone_case_probe() {
    bool is_ours = false;
    if (!zone_case_.is_due_a_probe() || !can_probe()) return false;
    upstream_.servers().update_case_tolerance(cut_.zone, [&](Tolerance& tolerance) {
        is_ours = tolerance.claim_probe();
        zone_case_ = tolerance;
    });
    return is_ours;
}

// A zone that is asked only about missing names can still show its tolerance with the name of its own server.
void ServerMonitor::probe_case_with_glue(const Candidate& server, Wording worked) {
    if (!cut_.delegation) return;
    std::optional<Question> known;
    cut_.delegation->view().for_each_extra(0, [&](Section, const RRsetView& glue) {
        if (!known && glue.owner.is_below(cut_.zone)) known = {glue.owner, glue.type};
    });
    if (!known) return;
    worked.mixed_case = true;
    probe({server.endpoint, server.tls, *known, cut_.zone.label_count(), false, worked});
}

bool ServerMonitor::can_probe() const noexcept {
    return upstream_.probes() < Upstream::max_probes &&
           !resolution_.budget.has_run_out(resolution_.services.clock.now());
}

void ServerMonitor::probe(const UpstreamQuery& query) {
    if (resolution_.budget.spend_query(cut_.zone)) upstream_.probe(query);
}

std::uint32_t ServerMonitor::unix_now() const noexcept {
    return static_cast<std::uint32_t>(resolution_.services.clock.unix_time());
}

}  // namespace graftd::dns
