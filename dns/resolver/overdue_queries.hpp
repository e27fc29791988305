// Counts one thread's queries that are still listened for though the next has been sent. Each holds a socket,
// and without a bound the questions for one silent zone would take them all.
#pragma once

#include <memory>
#include <unordered_map>

#include "dns/resolver/limits.hpp"
#include "dns/resolver/network.hpp"
#include "dns/wire/name.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

class OverdueQueries {
public:
    explicit OverdueQueries(const trie::SipKey& secret) noexcept : secret_{secret} {}

    // A place for one more, held until it is destroyed. Null if the address in this zone, the zone or the
    // thread has its share.
    [[nodiscard]] std::unique_ptr<Operation> admit(NameView zone, const IpAddress& server,
                                                   const Limits& limits);
    // The same, by the thread's share alone.
    [[nodiscard]] std::unique_ptr<Operation> admit(const Limits& limits);

private:
    class Place;

    [[nodiscard]] bool is_full(const Limits& limits) const noexcept;
    [[nodiscard]] std::size_t count(std::uint64_t key) const noexcept;

    trie::SipKey secret_;
    std::unordered_map<std::uint64_t, std::size_t> counts_;  // by hash: of a zone, or of that and an address
    std::size_t total_ = 0;
};

}  // namespace graftd::dns
