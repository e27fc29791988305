// A second-level cache that several resolvers share. It calls back as a Network does, on the same thread.
#pragma once

#include "dns/resolver/network.hpp"

namespace graftd::dns {

class RemoteCache {
public:
    static constexpr std::size_t max_value_size = 16384;

    virtual ~RemoteCache() = default;

    // `done` gets the value, or nothing if there is none within a few milliseconds. The result is null, and
    // `done` is never called, while the store is being passed over.
    [[nodiscard]] virtual std::unique_ptr<Operation> get(std::string_view key,
                                                         std::function<void(Bytes)> done) = 0;
    // Nothing says whether it worked.
    virtual void put(std::string_view key, Bytes value, std::uint32_t ttl) = 0;
};

}  // namespace graftd::dns
