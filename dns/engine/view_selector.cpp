#include "dns/engine/view_selector.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

constexpr std::uint64_t all_ones = ~std::uint64_t{0};

}  // namespace

ViewSelector::Number ViewSelector::number_of(const IpAddress& address) noexcept {
    const auto half = [&](std::size_t at) {
        return std::uint64_t{load_u32(&address.octets()[at])} << 32 | load_u32(&address.octets()[at + 4]);
    };
    return {half(0), half(8)};
}

auto ViewSelector::span_of(const Subnet& network) noexcept -> std::pair<Number, Number> {
    const std::size_t free_bits = 8 * network.base().bytes().size() - network.length();
    const auto ones = [](std::size_t count) {
        return count >= 64 ? all_ones : (std::uint64_t{1} << count) - 1;
    };
    const Number first = number_of(network.base());
    return {first,
            {first.first | ones(std::max<std::size_t>(free_bits, 64) - 64), first.second | ones(free_bits)}};
}

// Past the last address of all, it wraps to the first, which begins a range anyway.
void ViewSelector::split_at(const Subnet& network) {
    const auto [first, last] = span_of(network);
    starts_.push_back(first);
    starts_.emplace_back(last.first + (last.second == all_ones ? 1 : 0), last.second + 1);
}

ViewSelector::ViewSelector(std::span<const ViewSettings> views, std::span<const ViewId> ids) {
    if (views.empty()) return;
    const std::vector everyone{Subnet::parse("::/0").value(), Subnet::parse("0.0.0.0/0").value()};
    for (const Subnet& network : everyone) split_at(network);
    for (const ViewSettings& view : views) {
        for (const Subnet& network : view.clients) split_at(network);
    }
    std::ranges::sort(starts_);
    starts_.erase(std::ranges::unique(starts_).begin(), starts_.end());
    candidates_.resize(starts_.size());

    const auto [first_v4, last_v4] = span_of(everyone.back());
    for (std::size_t index = 0; index < views.size(); ++index) {
        const ViewSettings& view = views[index];
        for (const Subnet& network :
             view.clients.empty() && !view.destinations.empty() ? everyone : view.clients) {
            const auto [first, last] = span_of(network);
            for (auto start = std::ranges::lower_bound(starts_, first);
                 start != starts_.end() && *start <= last; ++start) {
                std::vector<Candidate>& earlier = candidates_[start - starts_.begin()];
                const bool is_settled = !earlier.empty() && (earlier.back().destinations.empty() ||
                                                             earlier.back().id == ids[index]);
                const bool is_v4 = *start >= first_v4 && *start <= last_v4;
                if (!is_settled && is_v4 == network.base().is_v4())
                    earlier.push_back({ids[index], view.destinations});
            }
        }
    }
}

ViewId ViewSelector::search(const Client& client) const noexcept {
    const auto range =
        std::ranges::upper_bound(starts_, number_of(client.endpoint.address)) - starts_.begin() - 1;
    const auto was_asked = [&](const ViewSettings::Destination& destination) {
        return (destination.port == 0 || destination.port == client.destination.port) &&
               destination.network.contains(client.destination.address);
    };
    for (const Candidate& candidate : candidates_[range]) {
        if (candidate.destinations.empty() || std::ranges::any_of(candidate.destinations, was_asked))
            return candidate.id;
    }
    return ViewId::top_level;
}

}  // namespace graftd::dns
