#include "dns/resolver/iterator.hpp"

#include "dns/dnssec/missing_domains.hpp"
#include "dns/resolver/conclusion.hpp"
#include "dns/resolver/delegation_query.hpp"
#include "dns/resolver/local_authority.hpp"
#include "dns/resolver/minimiser.hpp"
#include "dns/resolver/sharing.hpp"
#include "dns/resolver/synthesis.hpp"
#include "dns/resolver/validator.hpp"

namespace graftd::dns {
namespace {

// Null if it is none.
std::unique_ptr<Referral> take_referral(ResponseType& classified) {
    auto* const referral = std::get_if<Referral>(&classified);
    return referral == nullptr ? nullptr : std::make_unique<Referral>(std::move(*referral));
}

// The way from the closest known cut to the answer, for one frame.
//
// Each local of a coroutine takes room for as long as that waits, and a Statement or a Referral is over a
// kilobyte. So those that wait for servers hold none, and leave each reply to a function of its own.
class Iterator {
public:
    Iterator(Resolution& resolution, const Frame& frame)
        : resolution_{resolution},
          frame_{frame},
          question_{frame.question},
          cut_{resolution.closest_cut(authority_name(question_))},
          minimiser_{question_, resolution.settings().qname_minimisation} {}

    [[nodiscard]] Task<Result<EntryPtr>> run();

private:
    // What comes of visiting one cut: the answer, or the next cut.
    using Step = Result<std::variant<EntryPtr, std::unique_ptr<Referral>>>;

    // What is taken for the answer if no server has a better one.
    struct Fallbacks {
        std::unique_ptr<Statement> bare_denial;
        std::unique_ptr<Statement> bogus;
        Validation why_bogus;
        unsigned bogus_replies = 0;
    };
    // What a reply to a shortened question shows.
    struct CutFinding {
        enum class Kind : std::uint8_t { lame, cut, no_cut, unsettled };
        Kind kind = Kind::lame;
        std::unique_ptr<Referral> referral;
    };

    [[nodiscard]] Task<EntryPtr> try_earlier_replies();
    [[nodiscard]] Task<EntryPtr> try_remote_cache();
    [[nodiscard]] Task<Step> visit_local_zone();
    [[nodiscard]] Task<Step> visit_servers();
    [[nodiscard]] Task<std::unique_ptr<Referral>> look_for_cut(DelegationQuery& query);
    [[nodiscard]] CutFinding weigh_shortened(DelegationQuery& query, const Message& reply,
                                             const Question& asked);
    [[nodiscard]] Task<Step> ask_in_full(DelegationQuery& query);
    [[nodiscard]] Task<std::optional<Step>> weigh(DelegationQuery& query, const Message& reply,
                                                  Fallbacks& fallbacks);
    [[nodiscard]] ResponseType classify_reply(const Message& reply, const Question& asked) const;

    [[nodiscard]] EntryPtr accept(const Statement& statement, const Validation& validation);
    void follow(Referral& referral);
    void fall_back(const Reason& why);
    void keep_alias_chain(const Message& reply, const Statement& first, Security security);
    [[nodiscard]] std::optional<Statement> statement_on_target(const Message& reply, const Question& target);
    [[nodiscard]] EntryPtr glue_answer() const;
    [[nodiscard]] bool may_fall_back() const noexcept;

    Resolution& resolution_;
    const Frame& frame_;
    const Question& question_;
    Cut cut_;
    Minimiser minimiser_;
};

Task<Result<EntryPtr>> Iterator::run() {
    if (EntryPtr synthesised = synthesise(resolution_, frame_, cut_)) co_return synthesised;

    if (resolution_.has_unvalidated() || question_.type == RrType::dnskey) {
        if (EntryPtr earlier = co_await try_earlier_replies()) co_return earlier;
    }
    if (resolution_.services.remote_cache != nullptr && !frame_.wants_address()) {
        if (EntryPtr shared = co_await try_remote_cache()) co_return shared;
    }
    // Every referral descends, and a route fails only once, so this ends.
    for (;;) {
        if (EntryPtr glue = glue_answer()) co_return glue;

        Task<Step> visit = cut_.is_local() ? visit_local_zone() : visit_servers();
        Step step = co_await visit;
        if (!step && may_fall_back()) {
            fall_back(step.error());
            continue;
        }
        if (!step) co_return std::unexpected(std::move(step.error()));
        if (auto* const found = std::get_if<EntryPtr>(&*step)) co_return std::move(*found);
        follow(*std::get<std::unique_ptr<Referral>>(*step));
    }
}

Task<EntryPtr> Iterator::try_earlier_replies() {
    auto unvalidated = resolution_.take_unvalidated(question_);
    if (!unvalidated && question_.type == RrType::dnskey) {
        std::optional<Statement> keys = co_await take_prefetched_keys(resolution_, frame_);
        if (keys) unvalidated = {question_, std::move(*keys), cut_};
    }
    if (!unvalidated || (unvalidated->statement.is_from_referral && frame_.purpose == Purpose::client))
        co_return nullptr;
    resolution_.trace(frame_, "it came with an earlier reply");
    const Validation validation =
        co_await validate(resolution_, frame_, unvalidated->source, unvalidated->statement);
    const bool is_unproven = unvalidated->must_be_secure && validation.security != Security::secure;
    if (!validation.blames_reply && !is_unproven) co_return accept(unvalidated->statement, validation);
    resolution_.trace(frame_, "but {}", validation.note ? validation.note->text : "it is not secure");
    co_return nullptr;
}

// The root would learn the name, and its denial would outlast the outage.
bool Iterator::may_fall_back() const noexcept {
    return cut_.is_forward() && cut_.route->falls_back &&
           (cut_.zone.is_root() || !resolution_.services.missing_domains.contains(cut_.zone.suffix(1)));
}

void Iterator::fall_back(const Reason& why) {
    resolution_.trace(frame_, "{}, so it falls back to iteration", why.text);
    resolution_.fall_back_from(*cut_.route);
    cut_ = resolution_.closest_cut(authority_name(question_));
}

// Its denial records teach nothing beyond this name: they may be older than a flush of another.
Task<EntryPtr> Iterator::try_remote_cache() {
    std::optional<Statement> statement = co_await ask_remote_cache(resolution_, frame_);
    if (!statement) co_return nullptr;
    statement->received = resolution_.services.clock.now();
    const Validation validation = co_await validate(resolution_, frame_, cut_, *statement);
    if (validation.security >= Security::bogus) co_return nullptr;

    EntryPtr found = conclude(resolution_, question_, *statement, validation);
    resolution_.remember(found);
    resolution_.services.upstream.counters().shared.add();
    co_return found;
}

Task<Iterator::Step> Iterator::visit_local_zone() {
    resolution_.trace(frame_, "ask the local zone {}", cut_.zone);
    ResponseType classified =
        classify(ask_local_zone(resolution_.view().zones_for_resolver, question_), question_, cut_.zone);
    if (auto referral = take_referral(classified)) co_return std::move(referral);
    if (const auto* const lame = std::get_if<Lame>(&classified)) {
        co_return because(Ede::invalid_data, "the local zone {} {}", cut_.zone, lame->why);
    }
    auto& statement = std::get<Statement>(classified);
    const Validation validation = co_await validate(resolution_, frame_, cut_, statement);
    co_return accept(statement, validation);
}

Task<Iterator::Step> Iterator::visit_servers() {
    if (cut_.kind == Cut::Kind::hints && resolution_.mode() != Resolution::Mode::explain) {
        resolution_.services.on_root_hints_used(resolution_.view());
    }
    if (frame_.parent == nullptr) resolution_.note_zone(cut_.zone);
    DelegationQuery query{resolution_, frame_, cut_};
    if (!cut_.is_forward()) {
        std::unique_ptr<Referral> referral = co_await look_for_cut(query);
        if (referral) co_return std::move(referral);
    }
    co_return co_await ask_in_full(query);
}

// Shows the servers ever more of the name, until they refer us on or only the whole name is left.
Task<std::unique_ptr<Referral>> Iterator::look_for_cut(DelegationQuery& query) {
    std::size_t known_labels = std::max(cut_.zone.label_count(), cut_.uncut_labels);
    for (;;) {
        const Question asked = minimiser_.next(cut_.zone, known_labels);
        if (asked.name == question_.name) co_return nullptr;
        if (query.is_short_of_time()) {
            resolution_.trace(frame_, "time is short, so the whole name is asked");
            co_return nullptr;
        }
        query.begin(asked, DelegationQuery::Need::shortened);
        CutFinding finding;
        while (finding.kind == CutFinding::Kind::lame) {
            const Result<const Message*> reply = co_await query.next();
            if (!reply) break;
            finding = weigh_shortened(query, **reply, asked);
        }
        if (finding.kind == CutFinding::Kind::cut) co_return std::move(finding.referral);
        if (finding.kind != CutFinding::Kind::no_cut) {
            resolution_.trace(frame_, "that settles nothing, so the whole name is asked");
            minimiser_.give_up();
            co_return nullptr;
        }
        known_labels = asked.name.label_count();
    }
}

Iterator::CutFinding Iterator::weigh_shortened(DelegationQuery& query, const Message& reply,
                                               const Question& asked) {
    ResponseType classified = classify_reply(reply, asked);
    if (auto referral = take_referral(classified)) return {CutFinding::Kind::cut, std::move(referral)};
    if (const auto* const lame = std::get_if<Lame>(&classified)) {
        query.reject(lame->why);
        return {CutFinding::Kind::lame};
    }
    // Broken servers deny empty non-terminals, so only a denial of the whole name is believed.
    const auto& statement = std::get<Statement>(classified);
    if (statement.kind == EntryKind::no_name || statement.is_bare || statement.dname)
        return {CutFinding::Kind::unsettled};
    resolution_.trace(frame_, "no zone cut at {}", asked.name);
    resolution_.remember(conclude_no_cut(resolution_, asked.name, statement, cut_));
    return {CutFinding::Kind::no_cut};
}

Task<Iterator::Step> Iterator::ask_in_full(DelegationQuery& query) {
    query.begin(question_);
    Fallbacks fallbacks;
    while (fallbacks.bogus_replies < max_bogus_replies) {
        const Result<const Message*> reply = co_await query.next();
        if (!reply && fallbacks.bogus) break;
        if (!reply && fallbacks.bare_denial && !query.is_short_of_sockets()) {
            resolution_.trace(frame_, "no server has anything better, so the bare denial is taken");
            const Validation validation =
                co_await validate(resolution_, frame_, cut_, *fallbacks.bare_denial);
            co_return accept(*fallbacks.bare_denial, validation);
        }
        if (!reply) co_return std::unexpected(reply.error());
        std::optional<Step> step = co_await weigh(query, **reply, fallbacks);
        if (step) co_return std::move(*step);
    }
    co_return accept(*fallbacks.bogus, fallbacks.why_bogus);
}

// Nothing if another reply is wanted.
Task<std::optional<Iterator::Step>> Iterator::weigh(DelegationQuery& query, const Message& reply,
                                                    Fallbacks& fallbacks) {
    ResponseType classified = classify_reply(reply, question_);
    if (auto referral = take_referral(classified)) co_return Step{std::move(referral)};
    if (const auto* const lame = std::get_if<Lame>(&classified)) {
        query.reject_as_lame(lame->why);
        co_return std::nullopt;
    }
    auto& statement = std::get<Statement>(classified);
    // A stub is the operator's choice, and may well be a dnsmasq, whose denials all look like this.
    if (statement.is_bare && query.could_recurse() && cut_.kind != Cut::Kind::stub) {
        query.reject_as_lame("is lame: it is a resolver with nothing to say");
        co_return std::nullopt;
    }
    if (statement.is_bare) {
        query.seek_second_opinion("sent a bare denial, with neither AA nor SOA, so other servers come first");
        // A name that any server says exists is not denied.
        if (!fallbacks.bare_denial || statement.kind == EntryKind::no_data)
            fallbacks.bare_denial = std::make_unique<Statement>(std::move(statement));
        co_return std::nullopt;
    }
    Validation validation = co_await validate(resolution_, frame_, cut_, statement);
    if (!validation.blames_reply) {
        keep_alias_chain(reply, statement, validation.security);
        co_return Step{accept(statement, validation)};
    }
    query.reject("sent a bogus reply: " + validation.note->text);
    fallbacks.bogus = std::make_unique<Statement>(std::move(statement));
    fallbacks.why_bogus = std::move(validation);
    ++fallbacks.bogus_replies;
    co_return std::nullopt;
}

ResponseType Iterator::classify_reply(const Message& reply, const Question& asked) const {
    ResponseType classified =
        cut_.is_forward() ? classify_forwarded(reply, asked) : classify(reply, asked, cut_.zone);
    const Instant now = resolution_.services.clock.now();
    if (auto* const statement = std::get_if<Statement>(&classified)) statement->received = now;
    if (auto* const referral = std::get_if<Referral>(&classified); referral != nullptr && referral->ds)
        referral->ds->received = now;
    return classified;
}

EntryPtr Iterator::accept(const Statement& statement, const Validation& validation) {
    const EntryPtr found = conclude(resolution_, question_, statement, validation);
    resolution_.trace(frame_, "{}, {}{}{}", to_text(statement.kind),
                      validation.skipped ? "not validated" : to_text(validation.security),
                      validation.note ? ": " : "", validation.note ? validation.note->text : "");
    if (cut_.is_authoritative()) {
        resolution_.keep(found);
        return found;
    }
    resolution_.remember(found);
    share(resolution_, question_, *found);
    for (const EntryPtr& lesson : lessons_of(resolution_, *found, statement, validation))
        resolution_.remember(lesson);
    return found;
}

void Iterator::follow(Referral& referral) {
    const EntryPtr delegation = conclude_delegation(resolution_, referral, cut_);
    resolution_.trace(frame_, "referred to {} ({} NS, {} glue)", delegation->name,
                      referral.servers.records().count(), referral.glue.empty() ? "no" : "with");
    if (cut_.is_authoritative()) {
        resolution_.keep(delegation);
    } else {
        resolution_.remember(delegation);
    }
    if (referral.ds)
        resolution_.keep_unvalidated({{delegation->name, RrType::ds}, std::move(*referral.ds), cut_});
    cut_ = {Cut::Kind::delegation, delegation->name, delegation};
}

// The server may have followed the aliases already. But a forger who wins the race for any one name must not
// get to plant another with it, so it takes our cookie in the reply, or signatures.
void Iterator::keep_alias_chain(const Message& reply, const Statement& first, Security security) {
    const bool must_be_secure = !cut_.is_forward() && reply.cookie.empty();
    if (first.kind != EntryKind::alias || (must_be_secure && security != Security::secure)) return;
    Question next{first.data->target(), question_.type};
    for (std::size_t step = 0; step < max_alias_chain; ++step) {
        std::optional<Statement> statement = statement_on_target(reply, next);
        if (!statement) return;
        statement->received = first.received;
        resolution_.keep_unvalidated({next, *statement, cut_, must_be_secure});
        if (statement->kind != EntryKind::alias) return;
        next.name = statement->data->target();
    }
}

// A server's word counts only for names that it would be asked about.
std::optional<Statement> Iterator::statement_on_target(const Message& reply, const Question& target) {
    const NameView name = authority_name(target);
    if (cut_.is_forward()) {
        if (resolution_.configured_cut(name).route != cut_.route) return std::nullopt;
        ResponseType classified = classify_forwarded(reply, target);
        auto* const statement = std::get_if<Statement>(&classified);
        if (statement == nullptr || (statement->is_negative() && !statement->soa)) return std::nullopt;
        return std::move(*statement);
    }
    if (!reply.header.has(Flag::aa) || !is_ordinary(target.type) || !name.is_within(cut_.zone))
        return std::nullopt;
    // A denial may mean no more than that the server has stopped following.
    ResponseType classified = classify(reply, target, cut_.zone);
    auto* const statement = std::get_if<Statement>(&classified);
    if (statement == nullptr || statement->is_negative()) return std::nullopt;
    if (!resolution_.closest_cut(name).has_servers_of(cut_)) return std::nullopt;
    return std::move(*statement);
}

// Glue serves to reach a server, and goes no further: it is not kept as an answer (RFC 2181 section 5.4.1).
EntryPtr Iterator::glue_answer() const {
    if (frame_.purpose != Purpose::address_or_glue || !cut_.delegation) return nullptr;
    const auto glue = glue_in(*cut_.delegation, question_.name, question_.type);
    if (!glue) return nullptr;
    resolution_.trace(frame_, "found as glue of {}", cut_.zone);
    const EntryHead head{.kind = EntryKind::answer, .type = question_.type, .internal = true};
    return make_cache_entry(question_.name, EntryBuilder{head, glue->records}.finish());
}

}  // namespace

Task<EntryPtr> resolve(Resolution& resolution, const Question& question) {
    if (EntryPtr known = resolution.recall(question, Purpose::client)) co_return known;
    co_return co_await refresh(resolution, question);
}

Task<EntryPtr> refresh(Resolution& resolution, const Question& question) {
    const Frame frame{nullptr, question, Purpose::client};
    resolution.announce(frame);
    Iterator descent{resolution, frame};
    Result<EntryPtr> found = co_await descent.run();
    if (found) co_return std::move(*found);

    resolution.trace(frame, "failed: {}", found.error().text);
    EntryPtr failure = conclude_failure(resolution, frame, found.error());
    resolution.remember(failure);
    co_return failure;
}

Task<Result<EntryPtr>> lookup(Resolution& resolution, const Frame& parent, const Question& question,
                              Purpose purpose) {
    if (EntryPtr known = resolution.recall(question, purpose); known && settles(*known, purpose)) {
        if (known->view().kind() == EntryKind::failure) co_return std::unexpected(known->reason());
        co_return known;
    }
    co_return co_await fetch(resolution, parent, question, purpose);
}

Task<Result<EntryPtr>> fetch(Resolution& resolution, const Frame& parent, const Question& question,
                             Purpose purpose) {
    const Frame frame{&parent, question, purpose};
    if (frame.is_circular()) {
        resolution.note_dead_end();
        co_return because(Ede::no_reachable_authority, "{} depends on itself", question);
    }
    if (frame.address_depth() > max_lookup_nesting) {
        resolution.note_dead_end();
        co_return because(Ede::no_reachable_authority, "{} is over the limit of {} nested look-ups", question,
                          max_lookup_nesting);
    }
    resolution.announce(frame);
    const unsigned dead_ends = resolution.dead_ends();
    Iterator descent{resolution, frame};
    Result<EntryPtr> found = co_await descent.run();
    if (!found) {
        resolution.trace(frame, "failed: {}", found.error().text);
        // RFC 9520 section 3.2. An address that was out of reach only from here may be found from elsewhere.
        if (purpose == Purpose::trust || resolution.dead_ends() == dead_ends)
            resolution.remember(conclude_failure(resolution, frame, found.error()));
    }
    co_return found;
}

Task<bool> prime_root(Resolution& resolution) {
    const Frame frame{nullptr, Question{Name{}, RrType::ns}, Purpose::address};
    const Cut hints;
    DelegationQuery query{resolution, frame, hints};
    query.begin(frame.question, DelegationQuery::Need::dispensable);
    const Result<const Message*> reply = co_await query.next();
    const RRset* const servers = reply ? find_rrset((*reply)->answer, hints.zone, RrType::ns) : nullptr;
    if (servers == nullptr) co_return false;

    const Referral referral{*servers, glue_for(*servers, **reply, hints.zone)};
    if (referral.glue.empty()) co_return false;
    resolution.remember(conclude_delegation(resolution, referral, hints));
    co_return true;
}

}  // namespace graftd::dns
