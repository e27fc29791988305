#include "dns/resolver/synthesis.hpp"

#include <algorithm>

#include "dns/dnssec/denial.hpp"
#include "dns/resolver/trust_chain.hpp"

namespace graftd::dns {
namespace {

// Of the zone's version that a cached proof is of. One that came with data has none.
std::optional<std::uint32_t> serial_of(const CacheEntry& proof) noexcept {
    std::optional<std::uint32_t> serial;
    proof.view().for_each_extra(0, [&](Section, const RRsetView& soa) {
        if (soa.type == RrType::soa && !soa.records.empty()) serial = SoaView{soa.records.front()}.serial();
    });
    return serial;
}

class Synthesis {
public:
    Synthesis(Resolution& resolution, const Question& question, NameView zone)
        : resolution_{resolution},
          cache_{resolution.cache()},
          question_{question},
          zone_{zone},
          now_{resolution.cache_now()} {}

    [[nodiscard]] EntryPtr run(bool needs_soa);

private:
    void gather_nsec();
    void gather_nsec3();
    // Gathers the NSEC3 at or before the name's hash, and says whether it is at it.
    bool gather_hashed(NameView name, Nsec3ParamView parameters);
    void gather(const EntryPtr& record);

    [[nodiscard]] bool is_of_one_version(std::span<const RRsetView> evidence) const noexcept;
    [[nodiscard]] EntryPtr from_wildcard();
    [[nodiscard]] EntryPtr build(EntryKind kind, const Proof& proof, Denial& denial,
                                 const EntryPtr& basis) const;
    [[nodiscard]] Denial fresh_denial() { return {zone_, views_, resolution_.budget.validation}; }

    Resolution& resolution_;
    CacheLink& cache_;
    const Question& question_;
    NameView zone_;
    CacheTime now_;
    std::vector<EntryPtr> records_;
    std::vector<RRsetView> views_;
};

void Synthesis::gather(const EntryPtr& record) {
    if (!record) return;
    records_.push_back(record);
    views_.push_back(record->view().rrset(record->name, record->view().ttl(now_)));
}

void Synthesis::gather_nsec() {
    gather(cache_.denial_at_or_before(zone_, question_.name, RrType::nsec, false, now_));
    if (const auto absence = NsecChain{zone_, views_}.absence_of(question_.name)) {
        const Name wildcard = wildcard_under(absence->closest_encloser).value();
        gather(cache_.denial_at_or_before(zone_, wildcard, RrType::nsec, false, now_));
    }
}

bool Synthesis::gather_hashed(NameView name, Nsec3ParamView parameters) {
    const auto hash = nsec3_hash(name, parameters, resolution_.budget.validation);
    const auto owner = hash ? prepend_label(to_label(*hash), zone_) : std::nullopt;
    if (!owner) return false;
    const EntryPtr record = cache_.denial_at_or_before(zone_, *owner, RrType::nsec3, true, now_);
    gather(record);
    return record && record->name == *owner;
}

// Goes up from the name to its closest encloser, as the proof will.
void Synthesis::gather_nsec3() {
    const EntryPtr sample = cache_.denial_at_or_before(zone_, zone_, RrType::nsec3, true, now_);
    if (!sample) return;
    const Nsec3ParamView parameters{sample->rrset().records.front()};
    if (parameters.iterations() > max_nsec3_iterations || gather_hashed(question_.name, parameters)) return;

    for (NameView next_closer = question_.name; next_closer.is_below(zone_);
         next_closer = next_closer.parent()) {
        if (gather_hashed(next_closer.parent(), parameters)) {
            gather_hashed(wildcard_under(next_closer.parent()).value(), parameters);
            return;
        }
    }
}

EntryPtr Synthesis::run(bool needs_soa) {
    gather_nsec();
    if (records_.empty()) gather_nsec3();
    if (records_.empty()) return nullptr;
    if (EntryPtr expanded = from_wildcard()) return expanded;

    const EntryPtr soa = cache_.denial_at_or_before(zone_, zone_, RrType::soa, false, now_);
    if (!soa && needs_soa) return nullptr;
    for (const EntryKind kind : {EntryKind::no_data, EntryKind::no_name}) {
        Denial denial = fresh_denial();
        const auto proof = kind == EntryKind::no_name ? denial.no_name(question_.name)
                                                      : denial.no_data(question_.name, question_.type);
        if (proof && proof->secure && is_of_one_version(denial.chain().evidence()))
            return build(kind, *proof, denial, soa);
    }
    return nullptr;
}

// Records of two versions can add up to a denial that was true of neither: one has a name that is new, and
// the other denies the wildcard below it.
bool Synthesis::is_of_one_version(std::span<const RRsetView> evidence) const noexcept {
    const auto serial_at = [&](const RRsetView& record) {
        return serial_of(**std::ranges::find_if(
            records_, [&](const EntryPtr& each) { return each->name == record.owner; }));
    };
    const auto serial = serial_at(evidence.front());
    return std::ranges::all_of(
        evidence.subspan(1), [&](const RRsetView& record) { return serial && serial_at(record) == serial; });
}

EntryPtr Synthesis::from_wildcard() {
    const auto absence = fresh_denial().chain().absence_of(question_.name);
    if (!absence || !is_ordinary(question_.type)) return nullptr;

    const Name name = wildcard_under(absence->closest_encloser).value();
    const EntryPtr wildcard = cache_.find(name, question_.type, false, now_);
    if (!wildcard || wildcard->view().security() != Security::secure) return nullptr;
    // It must be the wildcard's own data: not a denial, nor something made from a DNAME or a higher wildcard.
    const auto is_its_own = [&](Bytes rdata) {
        return RrsigView{rdata}.labels() == absence->closest_encloser.label_count();
    };
    if (std::ranges::none_of(wildcard->rrset().signatures, is_its_own)) return nullptr;

    Denial denial = fresh_denial();
    const auto proof = denial.no_closer_match(question_.name, absence->closest_encloser);
    return proof && proof->secure ? build(wildcard->view().kind(), *proof, denial, wildcard) : nullptr;
}

// `basis` is the wildcard's data for a positive answer, and the SOA, if there is one, for a negative one.
EntryPtr Synthesis::build(EntryKind kind, const Proof& proof, Denial& denial, const EntryPtr& basis) const {
    const std::vector<RRsetView>& evidence = denial.chain().evidence();
    std::uint32_t ttl = std::ranges::min(evidence, {}, &RRsetView::ttl).ttl;
    if (basis) ttl = std::min(ttl, basis->view().ttl(now_));

    const EntryHead head{
        .kind = kind,
        .type = question_.type,
        .security = Security::secure,
        .internal = !basis,
        .unsigned_delegation = proof.unsigned_delegation,
        .expires = now_ + ttl,
        .lifetime = ttl,
    };
    const bool is_positive = kind == EntryKind::answer || kind == EntryKind::alias;
    const RRsetView own = is_positive ? basis->rrset() : RRsetView{};
    EntryBuilder entry{head, own.records, own.signatures};
    if (basis && !is_positive) entry.add(Section::authority, basis->rrset());
    for (const RRsetView& record : evidence) entry.add(Section::authority, record);
    return make_cache_entry(question_.name, std::move(entry).finish());
}

}  // namespace

EntryPtr synthesise(Resolution& resolution, const Frame& frame, const Cut& cut) {
    const Question& question = frame.question;
    if (!resolution.settings().validate || resolution.mode() != Resolution::Mode::ordinary) return nullptr;
    if (!resolution.settings().aggressive_nsec) return nullptr;
    if (question.type == RrType::any || cut.is_authoritative()) return nullptr;

    const NameView name = authority_name(question);
    const auto zone = resolution.cache().denying_zone(name);
    if (!zone || !zone->is_within(cut.zone)) return nullptr;
    const auto chain = TrustChain::leading_to(name, resolution, frame);
    if (!chain || !zone->is_within(chain->anchor())) return nullptr;

    EntryPtr found = Synthesis{resolution, question, *zone}.run(frame.purpose == Purpose::client);
    if (found) {
        // What the proof contradicts must not be served stale.
        CacheLink& cache = resolution.cache();
        const bool replaces =
            cache.last_failure(question.name, question.type, resolution.cache_now()).has_stale_data;
        replaces ? resolution.remember(found) : resolution.keep(found);
        resolution.services.upstream.counters().synthesised.add();
    }
    return found;
}

}  // namespace graftd::dns
