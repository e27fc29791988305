// The running service, as commands see it. Any thread but its own may call.
#pragma once

#include "daemon/monitoring/components.hpp"
#include "dns/resolver/trace.hpp"

namespace graftd::daemon {

class Controlled {
public:
    [[nodiscard]] virtual const Components& components() const noexcept = 0;
    // Of plain DNS.
    [[nodiscard]] virtual std::vector<dns::Endpoint> endpoints() const = 0;
    [[nodiscard]] virtual const std::filesystem::path& state_folder() const noexcept = 0;

    // As Engine::explain(), but it waits.
    [[nodiscard]] virtual dns::Trace explain(const dns::Question& question, const dns::Client& client) = 0;
    // Once this returns, not even a crash brings back what was dropped.
    virtual void flush_cache(dns::NameView name, bool tree, dns::Partition partition) = 0;

protected:
    ~Controlled() = default;
};

}  // namespace graftd::daemon
