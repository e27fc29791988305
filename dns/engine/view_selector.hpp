// Finds the first view that matches a client, in a time that hardly grows with their number. It never changes
// once it is made, and a lookup neither waits nor allocates.
#pragma once

#include "dns/engine/request.hpp"
#include "dns/engine/view_settings.hpp"

namespace graftd::dns {

class ViewSelector {
public:
    ViewSelector() = default;
    // It borrows the settings. `ids` are theirs.
    ViewSelector(std::span<const ViewSettings> views, std::span<const ViewId> ids);

    [[nodiscard]] ViewId choose(const Client& client) const noexcept {
        return starts_.empty() ? ViewId::top_level : search(client);
    }

private:
    using Number = std::pair<std::uint64_t, std::uint64_t>;  // an address
    struct Candidate {
        ViewId id;
        std::span<const ViewSettings::Destination> destinations;
    };

    [[nodiscard]] static Number number_of(const IpAddress& address) noexcept;
    // From the first address of a network to its last.
    [[nodiscard]] static std::pair<Number, Number> span_of(const Subnet& network) noexcept;
    void split_at(const Subnet& network);
    [[nodiscard]] ViewId search(const Client& client) const noexcept;

    // The addresses, cut into ranges that no view's networks divide.
    std::vector<Number> starts_;
    std::vector<std::vector<Candidate>> candidates_;  // of each range, in the views' order
};

}  // namespace graftd::dns
