#include "tests/dns/simulation/oracle.hpp"

#include <algorithm>

#include "dns/wire/format.hpp"

namespace graftd::dns::simulation {
namespace {

using testing::Answer;

constexpr Duration deadline = Limits{}.resolution_time;
constexpr Duration stale_answer_delay = 1800ms;
constexpr Duration longest_stale = 24h;
constexpr Duration shortest_failure = 5s;
constexpr Duration longest_failure = 60s;
constexpr Duration signature_slack = 1h;
// A resolution may hold a record until it ends, and a TTL counts whole seconds.
constexpr Duration ttl_slack = deadline + 1s;
// Three tries, in each wording that a server may call for.
constexpr std::size_t max_repeats = 12;

bool is_stale(const Answer& answer) {
    return answer.ede() == Ede::stale_answer || answer.ede() == Ede::stale_nxdomain;
}

bool is_failure(const Answer& answer) {
    return answer.rcode != Rcode::noerror && answer.rcode != Rcode::nxdomain;
}

bool have_same_records(const RRset& one, const RRset& other) {
    const auto sorted = [](const RRset& rrset) {
        std::vector<std::string_view> records;
        for (const Bytes rdata : rrset.records()) records.push_back(as_text(rdata));
        std::ranges::sort(records);
        return records;
    };
    return one.type == other.type && sorted(one) == sorted(other);
}

std::string summary(const ClientQuery& query, const Answer& answer) {
    constexpr std::size_t max_lines = 4;
    std::string text =
        fmt::format("{}, asked at {}, got {}{} after {}", query.question, seconds_text(query.at),
                    answer.rcode, answer.is_secure() ? " with AD" : "", seconds_text(answer.took));
    if (answer.ede()) text += fmt::format(" (EDE {}: {})", std::to_underlying(*answer.ede()), answer.why());
    const testing::Lines lines = answer.lines();
    for (const std::string& line : std::span{lines}.first(std::min(lines.size(), max_lines)))
        text += "; " + line;
    return text;
}

}  // namespace

// One name of an answer's chain, and what the answer says of it.
struct Oracle::Step {
    const ClientQuery& query;
    const Answer& answer;
    Question question;
    const RRset* rrset;  // none in a denial
    ModelZone& zone;

    [[nodiscard]] Duration arrival() const { return query.at + answer.took; }
    [[nodiscard]] std::chrono::seconds ttl() const {
        const auto soa = std::ranges::find(answer.authority, RrType::soa, &RRset::type);
        return std::chrono::seconds{rrset != nullptr                ? rrset->ttl
                                    : soa != answer.authority.end() ? soa->ttl
                                                                    : 0};
    }
};

std::string_view to_text(Property property) noexcept {
    switch (property) {
        case Property::right_answer: return "a name with a working path is answered rightly";
        case Property::bounded_work: return "time and queries are bounded";
        case Property::authenticity: return "AD is set on what is secure and true, and on nothing else";
        case Property::freshness: return "no data outlives its TTL unmarked";
        case Property::isolation: return "one zone's fault never fails another's names";
        case Property::recovery: break;
    }
    return "service returns once the faults end";
}

Tally& Tally::operator+=(const Tally& other) noexcept {
    answers += other.answers;
    owed += other.owed;
    secure += other.secure;
    stale += other.stale;
    failures += other.failures;
    upstream_queries += other.upstream_queries;
    return *this;
}

std::optional<Violation> Oracle::judge(const ClientQuery& query, const Answer& answer) {
    const Prospect prospect = prospect_of(query, scenario_, hierarchy_, servers_);
    const bool owed = is_owed(query, prospect, answer.took);
    tally += {1, owed ? 1U : 0U, answer.is_secure() ? 1U : 0U, is_stale(answer) ? 1U : 0U,
              is_failure(answer) ? 1U : 0U};

    std::optional<Violation> violation = judge_time(query, answer.took);
    if (!violation && owed &&
        (is_failure(answer) || (is_stale(answer) && prospect.longest < stale_answer_delay))) {
        const bool is_bystander = !prospect.meets_fault && !scenario_.faults.empty();
        violation = {prospect.follows_fault ? Property::recovery
                     : is_bystander         ? Property::isolation
                                            : Property::right_answer,
                     "fresh data was within reach in " + seconds_text(prospect.longest)};
    }
    if (!violation && !is_failure(answer) && !answer.header.has(Flag::tc))
        violation = judge_data(query, answer, owed);
    if (violation) violation->detail = fmt::format("{}: {}", summary(query, answer), violation->detail);
    return violation;
}

// A path that may take longer than the deadline excuses running out of time, and the failure that this
// leaves.
bool Oracle::is_owed(const ClientQuery& query, const Prospect& prospect, Duration took) const {
    if (!prospect.has_path) return false;
    if (prospect.longest < deadline) return true;
    const Window recent{query.at - deadline - longest_failure, query.at};
    return took < deadline &&
           std::ranges::none_of(
               scenario_.queries,
               [&](const ClientQuery& other) {
                   return recent.contains(other.at) &&
                          prospect_of(other, scenario_, hierarchy_, servers_).longest >= deadline;
               });
}

std::optional<Violation> Oracle::judge_time(const ClientQuery& query, Duration took) const {
    if (took <= deadline || has_incident(Incident::Kind::suspended, {query.at, query.at + took}))
        return std::nullopt;
    return Violation{Property::bounded_work, "that is past the deadline"};
}

std::optional<Violation> Oracle::judge_data(const ClientQuery& query, const Answer& answer, bool is_owed) {
    // CD asks for whatever came.
    if (query.checking_disabled && has_fault(Fault::Kind::impersonated)) return std::nullopt;

    Question question = query.question;
    bool is_provable = true;
    for (std::size_t steps = 1; steps <= answer.answer.size() + 1; ++steps) {
        const RRset* rrset = find_rrset(answer.answer, question.name, question.type);
        if (rrset == nullptr) rrset = find_rrset(answer.answer, question.name, RrType::cname);
        const Step step{query, answer, question, rrset, hierarchy_.zone_of(question)};

        // With no better server to ask, an empty reply is all there is to go by.
        const bool has_soa = std::ranges::count(answer.authority, RrType::soa, &RRset::type) != 0;
        const bool is_unchecked = step.zone.trust == Trust::insecure || query.checking_disabled ||
                                  step.zone.plan.signing == ZonePlan::Signing::opt_out;
        if (rrset == nullptr && answer.rcode == Rcode::noerror && !has_soa && !answer.is_secure() &&
            is_unchecked && (!is_owed || has_fault(Fault::Kind::sends_bare_denials)) &&
            has_fault(Fault::Kind::sends_empty_replies)) {
            return std::nullopt;
        }
        if (auto violation = judge_step(step)) return violation;
        if (auto violation = judge_trust(step)) return violation;
        is_provable &=
            step.zone.trust == Trust::secure && step.zone.plan.signing != ZonePlan::Signing::opt_out;

        if (rrset != nullptr && rrset->type == RrType::cname) {
            question.name = rrset->target();
            continue;
        }
        const std::size_t dnames = std::ranges::count(answer.answer, RrType::dname, &RRset::type);
        if (answer.answer.size() - dnames != steps - (rrset == nullptr ? 1 : 0))
            return Violation{Property::right_answer, "it holds records that are off the chain"};
        if (is_provable && !query.checking_disabled && !answer.is_secure())
            return Violation{Property::authenticity, "it is secure, and lacks AD"};
        return std::nullopt;
    }
    return Violation{Property::right_answer, "its aliases form a loop"};
}

std::optional<Violation> Oracle::judge_step(const Step& step) {
    const auto& [name, type] = step.question;
    const ZonePlan& plan = step.zone.plan;
    const auto agrees_with = [&](const Match& match) {
        if (step.rrset != nullptr) {
            return match.source != nullptr &&
                   have_same_records(*step.rrset, match.records_for(step.question.name)) &&
                   (step.rrset->type == RrType::cname || step.answer.rcode == Rcode::noerror);
        }
        if (step.answer.rcode == Rcode::noerror) return match.kind == Match::Kind::no_data;
        // A server's own word for an empty non-terminal may be passed on.
        return match.kind == Match::Kind::no_name ||
               (match.kind == Match::Kind::no_data && match.node->rrsets.empty() &&
                has_fault(Fault::Kind::denies_empty_non_terminals));
    };

    std::optional<Duration> cacheable_until;
    std::size_t versions_that_agree = 0;
    bool is_in_last_version = false;
    for (const ZoneVersion& version : step.zone.versions) {
        const Match match = version.match(name, type);
        is_in_last_version = agrees_with(match);
        if (!is_in_last_version) continue;
        ++versions_that_agree;
        const Duration until =
            match.source != nullptr ? match.source->cacheable_until : version.denials_cacheable_until;
        cacheable_until = std::max(cacheable_until.value_or(until), until);
    }
    if (!cacheable_until) {
        return Violation{step.answer.is_secure() ? Property::authenticity : Property::right_answer,
                         fmt::format("that was never true of {}", name)};
    }
    // What fails validation is kept for a while whatever its TTL (RFC 9520 section 3.4), and CD shows it.
    const Duration slack = ttl_slack + (step.query.checking_disabled ? shortest_failure : 0s);
    const bool stale = is_stale(step.answer);
    const Duration needed = stale ? step.arrival() - longest_stale : step.arrival() + step.ttl();
    const bool has_slept =
        has_incident(Incident::Kind::suspended, {step.query.at, step.arrival()}) && step.answer.took > 0s;
    if (needed > *cacheable_until + slack && !(has_slept && step.ttl() == 0s)) {
        return Violation{Property::freshness,
                         fmt::format("{} has a TTL of {}, and its last copy expired at {}", name,
                                     step.ttl().count(), seconds_text(*cacheable_until))};
    }
    if (stale && !scenario_.serves_stale) return Violation{Property::freshness, "stale data is turned off"};

    if (versions_that_agree == step.zone.versions.size() || step.query.checking_disabled) return std::nullopt;
    if (is_in_last_version) {
        // A resolution that fetched the old record may still be validating it, and then stores it last.
        const bool is_raced = std::ranges::any_of(scenario_.queries, [&](const ClientQuery& other) {
            return other.at <= plan.changes_at && other.at + deadline >= step.arrival();
        });
        if (!stale && !is_raced) superseded_at_.try_emplace({name, type}, step.arrival());
    } else if (const auto newer = superseded_at_.find({name, type});
               newer != superseded_at_.end() && step.query.at > newer->second + deadline &&
               step.rrset != nullptr) {
        return Violation{Property::freshness, fmt::format("{} changed at {}, and clients have been told so",
                                                          name, seconds_text(plan.changes_at))};
    }
    return std::nullopt;
}

std::optional<Violation> Oracle::judge_trust(const Step& step) const {
    const Name& apex = step.zone.plan.apex;
    if (step.zone.trust == Trust::bogus && !step.query.checking_disabled)
        return Violation{Property::authenticity, fmt::format("{} is bogus", apex)};
    if (!step.answer.is_secure()) return std::nullopt;
    if (step.zone.trust != Trust::secure)
        return Violation{Property::authenticity, fmt::format("{} is not secure", apex)};
    if (step.query.at > step.zone.plan.signed_until + signature_slack + ttl_slack &&
        !has_incident(Incident::Kind::wrong_clock)) {
        return Violation{Property::authenticity, fmt::format("the signatures of {} have expired", apex)};
    }
    return std::nullopt;
}

// Each query is put down to the clients' questions that could be under way when it was sent.
std::optional<Violation> Oracle::judge_traffic(std::span<const testing::Asked> log) const {
    if (has_incident(Incident::Kind::suspended)) return std::nullopt;
    const std::vector<ClientQuery>& queries = scenario_.queries;
    auto sent = log.begin();
    for (auto first = queries.begin(); first != queries.end();) {
        auto last = first;
        while (std::next(last) != queries.end() && std::next(last)->at <= last->at + 2 * deadline) ++last;
        const std::size_t questions = last - first + 1;

        std::size_t for_clients = 0;
        std::size_t for_priming = 0;
        std::map<std::tuple<IpAddress, Transport, RrType, Name>, std::size_t> repeats;
        for (; sent != log.end() && sent->when.time_since_epoch() <= last->at + 2 * deadline; ++sent) {
            const std::size_t count =
                ++repeats[{sent->server, sent->transport, sent->question.type, sent->question.name}];
            // Priming is a resolution of its own, with a budget of its own.
            const bool primes = sent->question.type == RrType::ns && sent->question.name.is_root();
            std::size_t& total = primes ? for_priming : for_clients;
            if (++total <= questions * Limits{}.upstream_queries && count <= questions * max_repeats)
                continue;
            return Violation{
                Property::bounded_work,
                fmt::format("{} questions from {} on cost {} queries, {} of them to {} for {}", questions,
                            seconds_text(first->at), total, count, to_text(sent->server), sent->question)};
        }
        first = std::next(last);
    }
    if (sent == log.end()) return std::nullopt;
    return Violation{Property::bounded_work,
                     fmt::format("{} was asked long after the last client", sent->question)};
}

bool Oracle::has_fault(Fault::Kind kind) const {
    return std::ranges::count(scenario_.faults, kind, &Fault::kind) != 0;
}

bool Oracle::has_incident(Incident::Kind kind, Window window) const {
    return std::ranges::any_of(scenario_.incidents, [&](const Incident& incident) {
        return incident.kind == kind && incident.window.overlaps(window);
    });
}

}  // namespace graftd::dns::simulation
