#include "dns/resolver/validator.hpp"

#include <algorithm>

#include "dns/dnssec/denial.hpp"
#include "dns/dnssec/missing_domains.hpp"
#include "dns/resolver/alarm.hpp"
#include "dns/resolver/trust_chain.hpp"

namespace graftd::dns {
namespace {

// After this many signature checks the thread answers its other clients before going on.
constexpr unsigned checks_between_pauses = 8;

Validation bogus(Reason why) {
    return {.security = Security::bogus, .note = std::move(why), .blames_reply = true};
}

// For a link that is not secure. The reply is not to blame for what is wrong above it.
Validation inherited(Trust trust) {
    const Security security = trust.kind == Trust::Kind::bogus           ? Security::bogus
                              : trust.kind == Trust::Kind::indeterminate ? Security::indeterminate
                                                                         : Security::insecure;
    Validation result{.security = security, .note = std::move(trust.note)};
    if (trust.ttl) result.life.original_ttl = *trust.ttl;
    return result;
}

class Validator {
public:
    Validator(Resolution& resolution, const Frame& frame, TrustChain& chain, const Cut& source,
              Statement& statement)
        : resolution_{resolution},
          frame_{frame},
          question_{frame.question},
          chain_{chain},
          source_{source},
          statement_{statement},
          verifier_{resolution.services.clock.unix_time(), resolution.budget.validation} {}

    [[nodiscard]] Task<Validation> run();

private:
    [[nodiscard]] Task<std::optional<Validation>> check_zone_keys();
    [[nodiscard]] Task<Validation> check_signed(NameView signer);
    [[nodiscard]] Task<Validation> check_unsigned();
    [[nodiscard]] Result<Validation> check_with(const RRsetView& keys);
    [[nodiscard]] Result<Proof> prove(const RRsetView& keys, std::optional<NameView> wildcard_parent,
                                      Validation& result);
    [[nodiscard]] Result<Proof> prove_no_name(Denial& denial);
    [[nodiscard]] Result<void> keep_verified_proofs(const RRsetView& keys, Validation& result);

    // The RRset whose signature stands for the statement; null for a denial that rests on its proofs alone.
    [[nodiscard]] const RRset* subject() const noexcept;
    [[nodiscard]] std::optional<Name> signer() const;

    Resolution& resolution_;
    const Frame& frame_;
    const Question& question_;
    TrustChain& chain_;
    const Cut& source_;
    Statement& statement_;
    Verifier verifier_;
};

const RRset* Validator::subject() const noexcept {
    if (statement_.dname) return &*statement_.dname;
    if (statement_.data) return &*statement_.data;
    return statement_.soa ? &*statement_.soa : nullptr;
}

// The deepest signer that has a right to the name. For a DS that is never the child.
std::optional<Name> Validator::signer() const {
    std::optional<Name> deepest;
    const auto consider = [&](const RRset& rrset) {
        for (const Bytes rdata : rrset.signatures()) {
            const NameView signer = RrsigView{rdata}.signer();
            const bool has_right = signer.is_within(chain_.anchor()) && rrset.owner.is_within(signer) &&
                                   authority_name(question_).is_within(signer);
            if (has_right && (!deepest || signer.size() > deepest->size())) deepest = signer;
        }
    };
    if (const RRset* const rrset = subject()) {
        consider(*rrset);
    } else {
        std::ranges::for_each(statement_.proofs, consider);
    }
    return deepest;
}

Task<Validation> Validator::run() {
    if (question_.type == RrType::dnskey) {
        std::optional<Validation> keys = co_await check_zone_keys();
        if (keys) co_return std::move(*keys);
    }
    const std::optional<Name> zone = signer();
    if (!zone) co_return co_await check_unsigned();

    Validation result = co_await check_signed(*zone);
    // An unsigned zone may carry stray signatures, and they cannot make it bogus.
    const bool may_be_unsigned = result.security == Security::indeterminate ||
                                 (result.security == Security::bogus && source_.zone.is_below(*zone));
    if (may_be_unsigned) {
        Trust trust = co_await chain_.find_break(authority_name(question_), source_);
        if (trust.kind == Trust::Kind::insecure) co_return inherited(std::move(trust));
    }
    co_return result;
}

// A zone's keys rest on its DS, not on themselves. Nothing if the name turns out to be no zone.
Task<std::optional<Validation>> Validator::check_zone_keys() {
    Trust trust = co_await chain_.vouch_for(question_.name);
    if (trust.kind == Trust::Kind::not_a_zone) co_return std::nullopt;
    if (trust.kind != Trust::Kind::secure) co_return inherited(std::move(trust));
    if (statement_.kind != EntryKind::answer) co_return bogus(missing_keys(question_.name));

    const auto verified = verifier_.verify_keys(statement_.data->view(), chain_.vouchers(trust));
    if (!verified) co_return bogus(verified.error());
    resolution_.trace(frame_, "signed by a key that {} vouches for",
                      trust.evidence ? "its DS" : "the trust anchor");
    statement_.proofs.clear();
    co_return Validation{.security = Security::secure, .life = verified->life};
}

Task<Validation> Validator::check_signed(NameView signer) {
    Trust trust = co_await chain_.keys_of(signer);
    if (trust.kind == Trust::Kind::not_a_zone) {
        co_return bogus(
            {Ede::dnssec_bogus,
             fmt::format("{} is signed by {}, which its parent does not delegate", question_, signer)});
    }
    if (trust.kind != Trust::Kind::secure) co_return inherited(std::move(trust));

    const unsigned& checks = resolution_.budget.validation.checks;
    const unsigned pauses = checks / checks_between_pauses;
    Result<Validation> result = check_with(trust.evidence->rrset());
    if (checks / checks_between_pauses > pauses) {
        Alarm alarm{resolution_.services.network};
        co_await alarm.sleep(Duration{});
    }
    if (!result) co_return bogus(std::move(result.error()));
    resolution_.trace(frame_, "signed by {}", signer);
    co_return std::move(*result);
}

Task<Validation> Validator::check_unsigned() {
    Trust trust = co_await chain_.find_break(authority_name(question_), source_);
    if (trust.kind == Trust::Kind::secure) {
        co_return bogus(
            {Ede::rrsigs_missing, fmt::format("the {} for {} is not signed, though its zone should be",
                                              to_text(statement_.kind), question_)});
    }
    Validation result = inherited(std::move(trust));
    result.blames_reply = result.security == Security::indeterminate;  // a signed reply would need no excuse
    co_return result;
}

Result<Validation> Validator::check_with(const RRsetView& keys) {
    Validation result{.security = Security::secure, .zone_labels = keys.owner.label_count()};
    std::optional<NameView> wildcard_parent;
    if (const RRset* const rrset = subject()) {
        const auto verified = verifier_.verify(rrset->view(), keys);
        if (!verified) return std::unexpected(verified.error());
        result.life = verified->life;
        wildcard_parent = verified->wildcard_parent;
    }
    if (!statement_.is_negative() && !wildcard_parent) {
        statement_.proofs.clear();
        return result;
    }
    if (wildcard_parent) result.wildcard_labels = wildcard_parent->label_count();

    auto proof = prove(keys, wildcard_parent, result);
    if (!proof) return std::unexpected(std::move(proof.error()));
    if (!proof->secure) result.security = Security::insecure;
    result.unsigned_delegation = proof->unsigned_delegation;
    result.note = std::move(proof->note);
    return result;
}

Result<void> Validator::keep_verified_proofs(const RRsetView& keys, Validation& result) {
    // A forwarder's reply also holds the proofs of other zones along the chain of aliases.
    std::erase_if(statement_.proofs, [&](const RRset& proof) {
        return std::ranges::none_of(proof.signatures(),
                                    [&](Bytes rdata) { return RrsigView{rdata}.signer() == keys.owner; });
    });
    if (statement_.proofs.size() > max_denial_records) {
        return because(Ede::dnssec_bogus, "the proof for {} is over the limit of {} records", question_,
                       max_denial_records);
    }
    for (RRset& proof : statement_.proofs) {
        const auto verified = verifier_.verify(proof.view(), keys);
        if (!verified) return std::unexpected(verified.error());
        result.life.shorten_to(verified->life);
        // A record that was made from a wildcard speaks only of the wildcard.
        if (verified->wildcard_parent) proof.owner = wildcard_under(*verified->wildcard_parent).value();
    }
    return {};
}

Result<Proof> Validator::prove(const RRsetView& keys, std::optional<NameView> wildcard_parent,
                               Validation& result) {
    if (auto kept = keep_verified_proofs(keys, result); !kept)
        return std::unexpected(std::move(kept.error()));

    std::vector<RRsetView> records;
    std::ranges::transform(statement_.proofs, std::back_inserter(records), &RRset::view);
    Denial denial{keys.owner, records, resolution_.budget.validation};
    if (statement_.kind == EntryKind::no_name) return prove_no_name(denial);
    if (statement_.kind == EntryKind::no_data) return denial.no_data(question_.name, question_.type);
    return denial.no_closer_match(subject()->owner, *wildcard_parent);
}

// The response code is not signed. Some servers send NXDOMAIN for an empty non-terminal, with a proof that
// the name exists and lacks the type, and then it is the proof that counts.
Result<Proof> Validator::prove_no_name(Denial& denial) {
    Result<Proof> absent = denial.no_name(question_.name);
    if (absent) return absent;
    Result<Proof> empty = denial.no_data(question_.name, question_.type);
    if (!empty || !empty->secure) return absent;

    resolution_.trace(frame_,
                      "it says NXDOMAIN, but its proof says that the name exists and has no such data");
    statement_.kind = EntryKind::no_data;
    return empty;
}

// Whether the root provably lacks the top-level domain, so that no chain of trust can lead below it.
Task<bool> is_missing_from_root(Resolution& resolution, TrustChain& chain, NameView domain) {
    if (resolution.services.missing_domains.contains(domain)) {
        const Question question{domain, RrType::ds};
        if (resolution.mode() != Resolution::Mode::explain && !resolution.recall(question, Purpose::trust))
            resolution.services.resolve_in_background(resolution.view(), question);
        co_return true;
    }
    const Trust trust = co_await chain.vouch_for(domain);
    if (trust.kind != Trust::Kind::not_a_zone || trust.evidence->view().kind() != EntryKind::no_name)
        co_return false;
    resolution.remember(trust.evidence);  // even one that was synthesised, so that the writer learns of it
    co_return true;
}

// The commonest reason for a route to fail validation is that it leads to a zone that the world has not heard
// of.
void suggest_exemption(Validation& result, NameView name, NameView anchor, const ResolverSettings& settings) {
    const Route* const route = settings.route_for(name);
    if (result.security < Security::bogus || route == nullptr || !route->zone.is_below(anchor)) return;
    if (result.note->text.contains("dnssec.insecure")) return;
    result.note->text += fmt::format("; if the zone is private, add \"{}\" to dnssec.insecure", route->zone);
}

}  // namespace

Task<Validation> validate(Resolution& resolution, const Frame& frame, const Cut& source,
                          Statement& statement) {
    const NameView name = authority_name(frame.question);
    std::optional<TrustChain> chain = TrustChain::leading_to(name, resolution, frame);
    // Signatures are not signed themselves.
    if (!chain || frame.question.type == RrType::rrsig) co_return Validation{};
    if (frame.wants_address()) co_return Validation{.skipped = true};

    if (const Route* const route = resolution.settings().route_for(name);
        route != nullptr && route->is_conditional() && chain->anchor().is_root()) {
        const NameView domain = name.suffix(1);
        const bool is_missing = co_await is_missing_from_root(resolution, *chain, domain);
        if (is_missing) {
            resolution.trace(frame, "the root has no {}, so its route is not validated", domain);
            co_return Validation{};
        }
    }
    Validator validator{resolution, frame, *chain, source, statement};
    Validation result = co_await validator.run();
    suggest_exemption(result, name, chain->anchor(), resolution.settings());
    co_return result;
}

}  // namespace graftd::dns
