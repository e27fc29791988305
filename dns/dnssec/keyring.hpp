// The keys that the operator vouches for, by name, in an associative array.
//
// Readers: any thread. They get shares, which may cross a co_await.
// Writers: one at a time. A reader sees all of a change or none of it.
#pragma once

#include <variant>

#include "dns/dnssec/tsig_key.hpp"
#include "dns/wire/rrset.hpp"
#include "trie/assoc/assoc_array.hpp"

namespace graftd::dns {

struct TrustAnchor {
    Name zone;
    Buffer packed_ds;
    Buffer packed_keys;

    bool operator==(const TrustAnchor&) const = default;
};

// Gathers DS and DNSKEY records by their owners, and leaves out any others.
[[nodiscard]] std::vector<TrustAnchor> anchors_from(std::span<const RRset> records);

class Keyring {
public:
    // The anchor at or nearest above a name; null if there is none.
    [[nodiscard]] std::shared_ptr<const TrustAnchor> closest_anchor(NameView name) const noexcept;
    // For the root key sentinel (RFC 8509).
    [[nodiscard]] bool trusts_root_key(std::uint16_t key_tag) const noexcept;
    // Null if there is none of this name.
    [[nodiscard]] std::shared_ptr<const TsigKey> tsig_key(NameView name) const noexcept;

    // Each replaces all of its kind, and leaves the other kind alone.
    void set_anchors(std::span<const TrustAnchor> anchors);
    void set_tsig_keys(std::span<const TsigKey> keys);

private:
    struct Item {
        Buffer key;  // an anchor's NameKey; a TSIG key's comes after an empty label, which no name has
        std::variant<TrustAnchor, TsigKey> value;
    };

    trie::AssocArray<Item> items_;
};

}  // namespace graftd::dns
