#include "dns/engine/explain.hpp"

#include "dns/cache/cache_walk.hpp"
#include "dns/engine/pending_query.hpp"
#include "dns/local/local_names.hpp"
#include "dns/resolver/iterator.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::dns {
namespace {

class Explanation final : public AnswerObserver {
public:
    Explanation(const Shared& shared, Resolution& resolution, const Question& question,
                const IpAddress* client)
        : shared_{shared},
          resolution_{resolution},
          ask_{.view = resolution.view(), .name = question.name, .type = question.type, .client = client} {}

    // Says whether the answer involves more than local data.
    bool tell_present();
    // What is still missing for an answer that owes nothing to the cache.
    [[nodiscard]] std::optional<Question> next_missing();
    void tell_ending();

    void local(NameView name, const LocalName* found) override;
    void zone(NameView name, const Zone& zone, const ZoneOutcome& outcome) override;
    void rule(NameView name, const RuleMatch& rule) override;
    void entry(NameView name, EntryView entry) override;
    void dns64(NameView name, std::string_view what) override {
        resolution_.add_line(1, fmt::format("DNS64: {} {}", name, what));
    }

private:
    Progress tell(const Responder::Options& options);
    void tell_reply();

    const Shared& shared_;
    Resolution& resolution_;
    Ask ask_;
    std::string_view source_of_entries_;
    Reply reply_;
};

void Explanation::local(NameView name, const LocalName* found) {
    resolution_.add_line(1, found == nullptr
                                ? fmt::format("{} is in local.domain, and is not a local name", name)
                                : fmt::format("{} is a local name, from {}", name,
                                              local_source_names[std::to_underlying(found->source)]));
}

void Explanation::zone(NameView name, const Zone& zone, const ZoneOutcome& outcome) {
    std::string text =
        fmt::format("{} is in the {} zone {}", name, zone.is_built_in() ? "built-in" : "local", zone.apex());
    if (outcome.kind == ZoneOutcome::Kind::left_zone)
        text += fmt::format(", and is an alias for {}", outcome.name);
    if (outcome.kind == ZoneOutcome::Kind::delegated)
        text += fmt::format(", which delegates {}", outcome.cut);
    resolution_.add_line(1, std::move(text));
}

void Explanation::rule(NameView name, const RuleMatch& rule) {
    std::string_view fate = rule.allows() ? "allowed" : "blocked";
    if (rule.action == RuleAction::local_data) fate = "rewritten";
    if (rule.action == RuleAction::tcp_only) fate = "answered only over TCP";
    resolution_.add_line(
        1, fmt::format("{} is {} by list {}, rule {}", name, fate, rule.list, rule.text().view()));
}

void Explanation::entry(NameView name, EntryView entry) {
    resolution_.add_line(
        1, fmt::format("{} {}", source_of_entries_, describe(name, entry, resolution_.cache_now())));
}

void Explanation::tell_reply() {
    std::string outcome = to_text(reply_.rcode);
    if (reply_.authenticated) outcome += ", secure";
    if (reply_.error)
        outcome += fmt::format(" (EDE {}: {})", std::to_underlying(reply_.error->code), reply_.error->text);
    resolution_.add_line(1, std::move(outcome));
    for (const RRsetView& rrset : reply_.section(Section::answer)) {
        for (const Bytes rdata : rrset.records) {
            resolution_.add_line(2, fmt::format("{} {} {} {}", rrset.owner, rrset.ttl, rrset.type,
                                                rdata_to_text(rrset.type, rdata)));
        }
    }
}

Progress Explanation::tell(const Responder::Options& options) {
    const rcu::ReadGuard guard;
    const Progress progress = Responder{shared_, guard, shared_.clock.now(), options}.answer(ask_, reply_);
    if (progress.missing) {
        resolution_.add_line(
            1, fmt::format("the cache has {} for {} {}", progress.has_stale ? "only stale data" : "nothing",
                           progress.missing->name, progress.missing->type));
    } else if (progress.dropped) {
        resolution_.add_line(1, "the query is dropped, with no reply");
    } else {
        tell_reply();
    }
    return progress;
}

bool Explanation::tell_present() {
    resolution_.add_line(0, fmt::format("what a client gets now for {} {}", ask_.name, ask_.type));
    if (ask_.client != nullptr && !contains(shared_.present_settings()->allow, *ask_.client)) {
        resolution_.add_line(1, fmt::format("REFUSED: {} is not in server.allow", to_text(*ask_.client)));
        return false;
    }
    if (!ask_.view.name.empty()) {
        resolution_.add_line(1, fmt::format("the view is {}", ask_.view.name));
    } else if (!shared_.present_settings()->views.empty()) {
        resolution_.add_line(1, "no view is chosen, so the top level applies");
    }
    if (const auto left = shared_.blocklists.pause_left(ask_.view.id, shared_.clock.now()); left.count() > 0)
        resolution_.add_line(1, fmt::format("blocking is paused for another {} s", left.count()));
    source_of_entries_ = "from the cache:";
    return tell({.observer = this}).used_cache;
}

std::optional<Question> Explanation::next_missing() {
    const rcu::ReadGuard guard;
    const Responder responder{
        shared_, guard, shared_.clock.now(), {.resolved = &resolution_.resolved(), .use_cache = false}};
    const auto missing = responder.answer(ask_, reply_).missing;
    return missing ? std::optional{missing->question()} : std::nullopt;
}

void Explanation::tell_ending() {
    resolution_.add_line(0, "what this resolution gives");
    source_of_entries_ = "resolved:";
    tell({.resolved = &resolution_.resolved(), .use_cache = false, .observer = this});
}

}  // namespace

Task<Trace> explain(const Shared& shared, Services& services, Client client, Question question) {
    const bool is_somebody = client.endpoint.port != 0;
    if (!is_somebody) client.view = client.view.value_or(ViewId::top_level);
    const auto view = [&] {
        const rcu::ReadGuard guard;
        return shared.configuration(guard).view_for(client).shared_from_this();
    };
    Resolution resolution = begin_resolution(shared, services, view(), Resolution::Mode::explain);
    Explanation explanation{shared, resolution, question, is_somebody ? &client.endpoint.address : nullptr};
    if (explanation.tell_present()) {
        for (auto missing = explanation.next_missing(); missing; missing = explanation.next_missing())
            co_await resolve(resolution, *missing);
        explanation.tell_ending();
    }
    co_return resolution.take_trace();
}

}  // namespace graftd::dns
