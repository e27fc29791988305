#include "daemon/net/listen/connection_quota.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace graftd::daemon {

ConnectionQuota::Permit::Permit(Permit&& other) noexcept
    : quota_{std::exchange(other.quota_, nullptr)}, usage_{other.usage_}, queued_{other.queued_} {}

ConnectionQuota::Permit::~Permit() {
    if (quota_ == nullptr) return;
    std::ignore = set_queued(0, {});
    const std::scoped_lock lock{quota_->mutex_};
    --quota_->connections_;
    if (usage_ == nullptr || --usage_->second.connections > 0) return;
    quota_->by_address_.erase(quota_->by_address_.find(usage_->first));
}

bool ConnectionQuota::Permit::set_queued(std::size_t bytes, const ConnectionLimits& limits) noexcept {
    const std::size_t before = std::exchange(queued_, bytes);
    if (bytes == before) return true;
    const std::size_t change = bytes - before;  // a fall wraps around, and so subtracts
    const std::size_t total = quota_->queued_bytes_ += change;
    const std::size_t own = usage_ == nullptr ? bytes : usage_->second.queued_bytes += change;
    return bytes < before || (total <= limits.queued_bytes && own <= limits.queued_bytes_per_address);
}

bool ConnectionQuota::Permit::charge_to(const dns::IpAddress& address, const ConnectionLimits& limits) {
    const std::scoped_lock lock{quota_->mutex_};
    if (quota_->has_its_share(address, limits)) return false;
    usage_ = quota_->count_connection(address);
    return true;
}

bool ConnectionQuota::has_its_share(const dns::IpAddress& address, const ConnectionLimits& limits) const {
    const auto entry = by_address_.find(quota_key(address));
    return entry != by_address_.end() && entry->second.connections >= limits.connections_per_address;
}

ConnectionQuota::Usages::value_type* ConnectionQuota::count_connection(const dns::IpAddress& address) {
    auto& usage = *by_address_.try_emplace(quota_key(address)).first;
    ++usage.second.connections;
    return &usage;
}

std::expected<ConnectionQuota::Permit, ConnectionQuota::Refusal> ConnectionQuota::admit(
    const std::optional<dns::IpAddress>& address, const ConnectionLimits& limits) {
    const std::scoped_lock lock{mutex_};
    if (address && has_its_share(*address, limits)) return std::unexpected(Refusal::address_has_its_share);
    if (connections_ >= limits.connections) return std::unexpected(Refusal::all_taken);
    auto* usage = address ? count_connection(*address) : nullptr;
    ++connections_;
    return Permit{*this, usage};
}

dns::Duration ConnectionQuota::idle_time(const ConnectionLimits& limits) const noexcept {
    constexpr dns::Duration when_crowded = std::chrono::seconds{2};
    const bool crowded = 4 * connections() > 3 * limits.connections;
    return crowded ? std::min(when_crowded, limits.idle_time) : limits.idle_time;
}

}  // namespace graftd::daemon
