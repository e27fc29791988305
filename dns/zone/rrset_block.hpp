// An RRset as one leaf of a trie holds it, and a name's chain of them. The owner is the leaf's key.
//
//     type (2)  size of records (2)  TTL (4)  records
//     [ TTL of signatures (4)  size of signatures (2)  signatures  spelling ]
//
// Most RRsets have neither signatures nor capitals in their owner, and go without the second line.
#pragma once

#include "dns/wire/rrset.hpp"
#include "trie/fractal/leaf.hpp"

namespace graftd::dns {

struct RRsetBlock {
    RrType type{};
    std::uint32_t ttl = 0;
    RdataList records{};  // empty where signatures cover a type that is absent
    std::uint32_t signature_ttl = 0;
    RdataList signatures{};
    Bytes spelling{};  // the owner's labels below the apex as they were written, if that has capitals

    [[nodiscard]] static RRsetBlock read(const trie::Leaf& leaf) noexcept;
    [[nodiscard]] std::size_t size() const noexcept;
    void write(MutableBytes block) const noexcept;

    [[nodiscard]] RRsetView view(NameView owner) const noexcept {
        return {owner, type, ttl, records, signatures};
    }
};

// The RRset of this type in a name's chain, if it has records.
[[nodiscard]] std::optional<RRsetBlock> find_rrset(trie::Chain chain, RrType type) noexcept;

}  // namespace graftd::dns
