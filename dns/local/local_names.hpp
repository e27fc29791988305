// One version of the local names, from all their sources.
//
// It never changes once it is made, so any number of threads may read it. Lookups neither wait nor allocate.
// A name is looked for whole, so this is a hash table: one probe tells that a name is not local.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include "dns/local/hosts_file.hpp"
#include "dns/local/lease_file.hpp"
#include "dns/text/record_text.hpp"
#include "dns/wire/name_key.hpp"

namespace graftd::dns {

enum class LocalSource : std::uint8_t { config, graftctl, hosts, leases };
inline constexpr auto local_source_names =
    std::to_array<std::string_view>({"config", "graftctl", "hosts", "leases"});

struct LocalName {
    struct Records {
        RrType type{};
        std::uint32_t ttl = 0;
        Buffer packed;
    };

    LocalSource source{};  // the first that named it
    std::vector<Records> rrsets;

    // A CNAME stands alone.
    [[nodiscard]] bool is_alias() const noexcept { return rrsets.front().type == RrType::cname; }
};

class LocalNames {
public:
    struct Sources {
        std::optional<Name> domain;
        std::span<const Record> configured;
        std::span<const Record> commanded;
        std::vector<std::span<const Host>> hosts;
        Leases leases;
        std::shared_ptr<const LocalNames> beneath;  // the top level's, for the names of a view
    };
    using Counts = std::array<std::size_t, local_source_names.size()>;

    // Leases that have ended by `now`, in Unix time, are left out.
    LocalNames(const Sources& sources, std::int64_t now);

    // The name's own entry, or else that of the deepest wildcard above it, or else what lies beneath has, or
    // null.
    [[nodiscard]] const LocalName* find(const NameKey& key) const noexcept;
    [[nodiscard]] const std::optional<Name>& domain() const noexcept { return domain_; }
    // Of a name within the domain: whether it is the domain, or has a local name below it.
    [[nodiscard]] bool is_empty_non_terminal(const NameKey& key) const noexcept {
        return ancestors_.contains(as_text(key.bytes())) ||
               (beneath_ && beneath_->is_empty_non_terminal(key));
    }

    // It adds nothing to what lies beneath.
    [[nodiscard]] bool empty() const noexcept {
        return names_.empty() && wildcards_.empty() &&
               domain_ == (beneath_ ? beneath_->domain_ : std::nullopt);
    }
    // By LocalSource, without the completed names and PTR records that are made from them.
    [[nodiscard]] const Counts& record_counts() const noexcept { return counts_; }
    // When the first of its leases ends.
    [[nodiscard]] std::int64_t valid_until() const noexcept { return valid_until_; }

private:
    struct KeyHash {
        using is_transparent = void;
        std::size_t operator()(std::string_view key) const noexcept {
            return std::hash<std::string_view>{}(key);
        }
    };
    using Table = boost::unordered_flat_map<std::string, LocalName, KeyHash, std::equal_to<>>;

    [[nodiscard]] Name completed(NameView name) const noexcept;
    [[nodiscard]] const LocalName* exactly(NameView name) const noexcept;
    bool insert(const RecordView& record, LocalSource source);
    void add(const RecordView& record, LocalSource source);
    void add_pointer(const RecordView& record, LocalSource source);
    void add_leases(const Leases& leases, std::int64_t now);

    std::optional<Name> domain_;
    std::shared_ptr<const LocalNames> beneath_;
    Table names_;
    Table wildcards_;  // by the key of the name above the star
    boost::unordered_flat_set<std::string, KeyHash, std::equal_to<>> ancestors_;
    Counts counts_{};
    std::int64_t valid_until_ = Lease::never;
};

}  // namespace graftd::dns
