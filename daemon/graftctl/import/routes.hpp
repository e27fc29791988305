// The [[forward]] and [[stub]] tables of a draft.
#pragma once

#include <map>
#include <optional>

#include "daemon/graftctl/import/draft.hpp"
#include "daemon/graftctl/import/values.hpp"

namespace graftd::daemon::importer {

inline constexpr std::size_t max_routes = 5'000;

// With neither servers nor a resolv.conf, it iterates.
struct DraftRoute {
    bool is_stub = false;
    Entry::List servers{};
    std::string resolv_conf{};
    std::vector<Entry> options{};  // further keys
    std::string comment{};
};

class Routes {
public:
    // The zone's route, which is made if it is new.
    [[nodiscard]] dns::OrCause<DraftRoute*> open(const Domain& zone);
    // Gives the zone a route of its own that goes where the names of `model` go.
    void copy(const Domain& model, const Domain& zone, std::string comment);

    [[nodiscard]] const std::map<Domain, DraftRoute>& all() const noexcept { return routes_; }
    void write(Draft& draft) const;

private:
    std::map<Domain, DraftRoute> routes_;
};

}  // namespace graftd::daemon::importer
