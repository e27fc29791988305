// Tells the story of a question: what a client would get now, and how it resolves when nothing is cached.
#pragma once

#include "dns/engine/shared.hpp"
#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

// It leaves the cache as it is. `client` is as for Engine::explain().
[[nodiscard]] Task<Trace> explain(const Shared& shared, Services& services, Client client, Question question);

}  // namespace graftd::dns
