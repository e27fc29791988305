// What is true in a world: its zones, before and after their data changes. It shares no logic with graftd's
// zones.
#pragma once

#include <deque>
#include <map>

#include "tests/dns/simulation/scenario.hpp"

namespace graftd::dns::simulation {

struct ModelZone;

struct Published {
    RRset rrset;
    Duration cacheable_until = -forever;  // by the last copy that was sent to the resolver
};

struct Node {
    std::vector<Published*> rrsets;  // none at an empty non-terminal
    const ModelZone* child = nullptr;

    [[nodiscard]] Published* find(RrType type) const noexcept;
};

// RFC 1034 section 4.3.2, for one name.
struct Match {
    enum class Kind : std::uint8_t { data, alias, no_data, no_name, referral };

    Kind kind = Kind::no_name;
    const Node* node = nullptr;
    Published* source = nullptr;  // of data or an alias; it may be a wildcard or a DNAME
    NameView encloser;            // the longest part of the name that exists
    bool is_wildcard = false;

    // The source's records, as they are for this name.
    [[nodiscard]] RRset records_for(NameView name) const;
};

struct ZoneVersion {
    std::map<Name, Node, std::less<>> nodes;
    Duration denials_cacheable_until = -forever;

    [[nodiscard]] Match match(NameView name, RrType type) const;
};

enum class Trust : std::uint8_t { insecure, secure, bogus };

struct ModelZone {
    const ZonePlan& plan;
    ModelZone* parent = nullptr;
    Trust trust = Trust::insecure;
    std::vector<ZoneVersion> versions;  // one, or two if its data changes

    [[nodiscard]] bool is_signed() const noexcept { return plan.signing != ZonePlan::Signing::none; }
    [[nodiscard]] bool is_served_by(ServerId server) const noexcept;
    [[nodiscard]] bool has_glue_for(const NameServer& server) const noexcept;
    [[nodiscard]] ZoneVersion& at(Duration time) {
        return time < plan.changes_at ? versions.front() : versions.back();
    }
};

// The name whose zone answers the question: for a DS that is the parent.
[[nodiscard]] NameView holder_of(const Question& question) noexcept;
[[nodiscard]] RRset rrset_of(NameView owner, RrType type, std::uint32_t ttl, Bytes rdata);

class Hierarchy {
public:
    explicit Hierarchy(const Scenario& scenario);

    [[nodiscard]] ModelZone& zone_of(const Question& question);
    // The deepest that this server holds, if any.
    [[nodiscard]] ModelZone* zone_on(ServerId server, NameView name);
    [[nodiscard]] const std::deque<ModelZone>& zones() const noexcept { return zones_; }
    [[nodiscard]] std::vector<RRset> addresses_of(const NameServer& server, std::uint32_t ttl) const;

private:
    void add_apex(ModelZone& zone);
    void add_delegation(ModelZone& zone);
    void add_record(ModelZone& zone, const RecordPlan& record);
    void publish(std::span<ZoneVersion> versions, RRset rrset);

    const Scenario& scenario_;
    std::deque<ModelZone> zones_;
    std::deque<Published> published_;
};

}  // namespace graftd::dns::simulation
