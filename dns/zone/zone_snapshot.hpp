// A private copy of one version of a zone's records, to be gone through at any pace and on any thread.
// It shares nothing with the live zone, so a slow consumer holds up neither changes nor grace periods.
#pragma once

#include <deque>

#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

class ZoneSnapshot {
public:
    explicit ZoneSnapshot(const ZoneSummary& summary) : summary_{summary} {}
    void add(const RecordView& record);

    [[nodiscard]] const ZoneSummary& summary() const noexcept { return summary_; }

    // Hands out each record once, in the order of adding, and gives memory back as
    // it goes. A record lasts until the next call.
    [[nodiscard]] std::optional<RecordView> next() noexcept;

private:
    ZoneSummary summary_;
    std::deque<Buffer> chunks_;
    std::size_t offset_ = 0;  // of the next record, in the first chunk
};

}  // namespace graftd::dns
