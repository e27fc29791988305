// The top-level domains that routes lead into and that the root has been proved to lack. The proof is
// remembered until the root says otherwise, so that such routes work while the root is out of reach.
//
// Any thread may read it or save it; one at a time may change it.
// Its state file, of kind "missing", has a block with the name of each.
#pragma once

#include "dns/store/state_file.hpp"
#include "dns/wire/name.hpp"
#include "trie/rcu.hpp"

namespace graftd::dns {

class MissingDomains {
public:
    [[nodiscard]] bool contains(NameView domain) const noexcept;
    // Says whether that is a change.
    bool set(NameView domain, bool is_missing);

    [[nodiscard]] Stored<void> save(const std::filesystem::path& path) const;
    [[nodiscard]] Stored<void> load(const std::filesystem::path& path);

private:
    [[nodiscard]] std::vector<Name> copy() const;

    rcu::Published<std::vector<Name>> domains_;
};

}  // namespace graftd::dns
