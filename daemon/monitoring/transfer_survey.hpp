// The state of the transfers, for a thread that must not hang on the one that runs them.
// One thread at a time. The Secondaries must outlive it.
#pragma once

#include <future>

#include "daemon/data/transfer/secondaries.hpp"

namespace graftd::daemon {

class TransferSurvey {
public:
    static constexpr std::chrono::milliseconds patience{200};

    explicit TransferSurvey(Secondaries& secondaries) noexcept : secondaries_{secondaries} {}

    // As they are now, or else as they were last known.
    [[nodiscard]] const std::vector<SecondaryStatus>& statuses() {
        collect({});
        if (!pending_.valid()) {
            pending_ = std::async(std::launch::async, &Secondaries::statuses, &secondaries_);
            collect(patience);
        }
        return known_;
    }

private:
    void collect(std::chrono::milliseconds wait) {
        if (pending_.valid() && pending_.wait_for(wait) == std::future_status::ready) known_ = pending_.get();
    }

    Secondaries& secondaries_;
    std::future<std::vector<SecondaryStatus>> pending_;
    std::vector<SecondaryStatus> known_;
};

}  // namespace graftd::daemon
