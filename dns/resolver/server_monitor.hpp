// Keeps the server table up to date with how one zone's servers take a question, and sends the probes that
// let a verdict be taken back.
#pragma once

#include "dns/resolver/resolution.hpp"
#include "dns/resolver/server_list.hpp"

namespace graftd::dns {

class ServerMonitor {
public:
    ServerMonitor(Resolution& resolution, const Cut& cut) noexcept;

    // Whether this zone's servers are sent mixed case, as far as each copes with it.
    [[nodiscard]] bool mixes_case() const noexcept { return may_mix_case() && zone_case_.is_usable(); }
    [[nodiscard]] bool may_mix_case() const noexcept;

    // All that follows is about this question.
    void begin(const Question& question, bool is_shortened) noexcept;
    [[nodiscard]] const Question& question() const noexcept { return question_; }
    [[nodiscard]] bool is_shortened() const noexcept { return is_shortened_; }
    [[nodiscard]] UpstreamQuery query_for(const Candidate& server, Wording wording) const noexcept;

    void load_zone_facts(Candidate& server);
    void reload_facts(Candidate& server);

    // A server that is down gets one query every so often, from whoever comes first (RFC 9520 section 3.2).
    [[nodiscard]] bool claim_turn(const Candidate& server);
    void probe_silent(const Candidate& server);

    // Whether mixed case may be why this response has no data.
    [[nodiscard]] bool doubts_case(Candidate& server, const Response& response);
    // Whether this response, to a query in lower case, gives a first chance to test mixed case.
    [[nodiscard]] bool can_test_case(const Candidate& server, const Response& response) const noexcept;

    void note_silence(const Candidate& server);
    void note_useless_reply(const Candidate& server);
    void note_garbled_reply(const Candidate& server);
    void note_out_of_reach(const Candidate& server);
    // For a response that needs no further query. Only a wording that has worked is remembered.
    void note_response(Candidate& server, const Response& response, Wording sent);

    [[nodiscard]] std::uint32_t unix_now() const noexcept;

private:
    [[nodiscard]] ZoneScope scope_of(const Candidate& server) const noexcept;
    void learn(Candidate& server, const Response& response, Wording sent);
    void probe_suspended(Candidate& server, const Response& response, Wording worked);
    [[nodiscard]] bool claim_probe(Candidate& server, Tolerance ServerFacts::* tolerance);
    [[nodiscard]] bool claim_zone_case_probe();
    [[nodiscard]] SubtreeId subtree() const noexcept;
    void probe_case_with_glue(const Candidate& server, Wording worked);
    [[nodiscard]] bool can_probe() const noexcept;
    void probe(const UpstreamQuery& query);

    Resolution& resolution_;
    Upstream& upstream_;
    const Cut& cut_;
    Tolerance zone_case_;
    Question question_;
    bool is_shortened_ = false;
};

}  // namespace graftd::dns
