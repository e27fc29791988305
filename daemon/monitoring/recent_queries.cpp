#include "daemon/monitoring/recent_queries.hpp"

namespace graftd::daemon {

std::string_view outcome_of(const dns::Served& served) noexcept {
    if (served.source == dns::Source::list) return "blocked";
    if (served.rcode == dns::Rcode::servfail) return "failed";
    if (served.source == dns::Source::cache) return "cached";
    if (served.source == dns::Source::upstream) return "resolved";
    const bool is_answered = served.source == dns::Source::local || served.rcode == dns::Rcode::noerror;
    return is_answered ? "local" : "refused";
}

bool QueryFilter::matches(const dns::Served& served) const {
    if (!outcome.empty() && outcome_of(served) != outcome) return false;
    if (!name.empty() && !to_text(lower_case(served.name)).contains(name)) return false;
    if (client.empty()) return true;
    const dns::IpAddress& address = served.client.endpoint.address;
    const auto whole = dns::IpAddress::parse(client);
    return whole ? *whole == address : to_text(address).starts_with(client);
}

void RecentQueries::add(const Query& query) {
    if (queries_.size() == capacity) queries_.pop_front();
    queries_.push_back(query);
    ++seen_;
    // Somebody may look for hours, so a name that gets busy late must still find room.
    sample_.names.make_room_for(1);
    sample_.blocked.make_room_for(1);
    sample_.clients.make_room_for(1);
    sample_.add(query.served);
}

RecentQueries::Report RecentQueries::report(const QueryFilter& filter) const {
    Report report{.last = queries_.empty() ? 0 : queries_.back().number,
                  .seen = seen_,
                  .unseen = sample_.unseen,
                  .names = sample_.names.busiest(max_ranks),
                  .blocked = sample_.blocked.busiest(max_ranks),
                  .clients = sample_.clients.busiest(max_ranks)};
    for (auto query = queries_.rbegin(); query != queries_.rend() && query->number > filter.after; ++query) {
        if (filter.matches(query->served)) report.queries.push_back(*query);
        if (report.queries.size() == max_reported) break;
    }
    return report;
}

}  // namespace graftd::daemon
