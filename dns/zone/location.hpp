// Where a name falls in a zone, found in one descent of its sub-trie.
#pragma once

#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

struct Location {
    enum class Kind : std::uint8_t {
        node,    // the name exists; as an empty non-terminal if the chain is empty
        cut,     // it is at or below a zone cut, the highest if there are several
        dname,   // it is below a DNAME
        absent,  // none of those
    };

    Kind kind = Kind::absent;
    // The start of the name's relative key that leads to the node, cut or DNAME, or to the closest encloser.
    Bytes key{};
    trie::Chain chain{};  // empty if the name is absent
};

[[nodiscard]] Location locate(const ZoneContent& zone, Bytes relative_key) noexcept;

// The relative key of the wildcard just below a name.
[[nodiscard]] ExtendedKey wildcard_key(Bytes relative_key) noexcept;

// A name of a zone together with its relative key, both borrowed.
struct KeyedName {
    NameView name;
    Bytes key;

    // The name must not be the apex.
    [[nodiscard]] KeyedName parent() const noexcept;
    // The ancestor, or the name itself, whose key is this long.
    [[nodiscard]] KeyedName ancestor(std::size_t key_size) const noexcept;
    // The ancestor, or the name itself, that is one label longer than `encloser`.
    [[nodiscard]] KeyedName next_closer(const KeyedName& encloser) const noexcept;
};

}  // namespace graftd::dns
