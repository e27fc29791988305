#pragma once

#include <functional>
#include <span>

#include "dns/engine/request.hpp"

namespace graftd::daemon {

// The one answering path, as the listeners of every transport see it. It belongs to their thread.
class QueryHandler {
public:
    static constexpr std::size_t max_batch = 64;
    // Called once, perhaps at once. An empty reply means that nothing is to be sent.
    using Completion = std::function<void(dns::Bytes reply)>;

    // Sets the action of each request.
    virtual void answer(std::span<dns::Request> batch) = 0;
    // Takes over a request whose action was neither to reply nor to drop. It copies what it needs.
    virtual void answer_later(const dns::Request& request, Completion done) = 0;
    // The view that a DoH path of this name leads to.
    [[nodiscard]] virtual std::optional<dns::ViewId> view_at_path(std::string_view /*name*/) const {
        return std::nullopt;
    }

protected:
    ~QueryHandler() = default;
};

}  // namespace graftd::daemon
