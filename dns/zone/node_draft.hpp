// The RRsets of one owner while they are being gathered, and the rules that hold among them.
// One draft is used for owner after owner, and soon stops allocating.
#pragma once

#include <expected>
#include <string>
#include <unordered_set>
#include <vector>

#include "dns/zone/rrset_block.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_types_per_name = 256;

// Whether a name may have only one record of this type.
[[nodiscard]] bool is_singleton(RrType type) noexcept;

// The type of the RRset that a record is stored with: its own, or for a signature the one that it covers.
[[nodiscard]] RrType stored_type(const RecordView& record) noexcept;

class NodeDraft {
public:
    // Numbers the stretches of records with one owner, from 1. As in BIND, an RRset's TTL is that of its
    // first record in the last stretch that has any.
    using Run = std::size_t;

    struct Added {
        bool is_new = false;  // and not a duplicate
        // If the record disagreed with its RRset about the TTL, the one that they have now.
        std::optional<std::uint32_t> settled_ttl;
    };

    // Begins again, from what the owner has so far.
    void start(NameView owner, NameView apex, trie::Chain stored = {});
    // A refusal gives the cause, and spoils the draft.
    [[nodiscard]] std::expected<Added, std::string> add(const RecordView& record, Run run);
    // The owner's chain, a value for each RRset. It lasts until the next call.
    [[nodiscard]] std::span<const trie::Value> encode();

    [[nodiscard]] NameView owner() const noexcept { return owner_; }

private:
    // Records of one type, without duplicates.
    struct RecordSet {
        std::uint32_t ttl = 0;
        Run run = 0;
        std::size_t count = 0;
        Buffer packed;
        std::unordered_set<std::string> canonical_forms;  // kept only once there are many

        void reset(std::uint32_t stored_ttl = 0, RdataList stored = {});
        bool insert(RrType type, Bytes rdata);
        [[nodiscard]] std::size_t size_in_message() const noexcept;
    };

    struct RRsetDraft {
        RrType type{};
        RecordSet records;
        RecordSet signatures;
    };

    [[nodiscard]] std::span<RRsetDraft> rrsets() noexcept { return std::span{drafts_}.first(used_); }
    RRsetDraft& rrset_for(RrType type);
    [[nodiscard]] std::expected<void, std::string> check(const RRsetDraft& grown);

    Name owner_;
    std::size_t spelling_size_ = 0;
    std::vector<RRsetDraft> drafts_;  // the first used_ are in use; the rest keep their memory
    std::size_t used_ = 0;
    std::vector<RRsetBlock> blocks_;
    Buffer encoded_;
    std::vector<trie::Value> values_;
};

}  // namespace graftd::dns
