#include "dns/zone/location.hpp"

namespace graftd::dns {
namespace {

// The longest start of a key that ends with a label.
Bytes whole_labels(Bytes key) noexcept {
    while (!key.empty() && key.back() != NameKey::terminator) key = key.first(key.size() - 1);
    return key;
}

}  // namespace

Location locate(const ZoneContent& zone, Bytes relative_key) noexcept {
    using Kind = Location::Kind;
    std::optional<Location> found;
    const auto pass = [&](std::size_t size, trie::Chain chain) {
        if (found) return;  // what lies below a cut or a DNAME is occluded
        const Bytes key = relative_key.first(size);
        if (size > 0 && find_rrset(chain, RrType::ns)) {
            found = Location{Kind::cut, key, chain};
        } else if (size == relative_key.size()) {
            found = Location{Kind::node, key, chain};
        } else if (find_rrset(chain, RrType::dname)) {
            found = Location{Kind::dname, key, chain};
        }
    };
    const std::size_t matched = zone.names().for_each_prefix(relative_key, pass);
    if (found) return *found;
    if (matched == relative_key.size()) return {Kind::node, relative_key};
    return {Kind::absent, whole_labels(relative_key.first(matched))};
}

ExtendedKey wildcard_key(Bytes relative_key) noexcept {
    return {relative_key, '*'};
}

KeyedName KeyedName::parent() const noexcept {
    return {name.parent(), whole_labels(key.first(key.size() - 1))};
}

KeyedName KeyedName::ancestor(std::size_t key_size) const noexcept {
    KeyedName above = *this;
    while (above.key.size() > key_size) above = above.parent();
    return above;
}

KeyedName KeyedName::next_closer(const KeyedName& encloser) const noexcept {
    KeyedName closer = *this;
    while (closer.name.parent().size() > encloser.name.size()) closer = closer.parent();
    return closer;
}

}  // namespace graftd::dns
