#include "daemon/listen/connection_quota.hpp"

#include <utility>

namespace graftd::daemon {

ConnectionQuota::Place::Place(Place&& other) noexcept
    : quota_{std::exchange(other.quota_, nullptr)}, address_{other.address_}, queued_{other.queued_} {}

ConnectionQuota::Place::~Place() {
    if (quota_ == nullptr) return;
    quota_->queued_bytes_ -= queued_;
    const std::scoped_lock lock{quota_->mutex_};
    --quota_->connections_;
    if (!address_) return;
    const auto entry = quota_->by_address_.find(*address_);
    if (--entry->second == 0) quota_->by_address_.erase(entry);
}

bool ConnectionQuota::Place::set_queued(std::size_t bytes) noexcept {
    const std::size_t before = std::exchange(queued_, bytes);
    if (bytes < before) quota_->queued_bytes_ -= before - bytes;
    if (bytes <= before) return true;
    return (quota_->queued_bytes_ += bytes - before) <= quota_->limits_.queued_bytes;
}

bool ConnectionQuota::Place::charge_to(const dns::IpAddress& address) {
    const std::scoped_lock lock{quota_->mutex_};
    if (quota_->has_its_share(address)) return false;
    ++quota_->by_address_[address];
    address_ = address;
    return true;
}

bool ConnectionQuota::has_its_share(const dns::IpAddress& address) const {
    const auto entry = by_address_.find(address);
    return entry != by_address_.end() && entry->second >= limits_.connections_per_address;
}

std::expected<ConnectionQuota::Place, ConnectionQuota::Refusal> ConnectionQuota::admit(
    const std::optional<dns::IpAddress>& address) {
    const std::scoped_lock lock{mutex_};
    if (address && has_its_share(*address)) return std::unexpected(Refusal::address_has_its_share);
    if (connections_ >= limits_.connections) return std::unexpected(Refusal::all_taken);
    if (address) ++by_address_[*address];
    ++connections_;
    return Place{*this, address};
}

dns::Duration ConnectionQuota::idle_time() const noexcept {
    const bool crowded = 4 * connections() > 3 * limits_.connections;
    return crowded ? limits_.crowded_idle_time : limits_.idle_time;
}

}  // namespace graftd::daemon
