// The keys that say where to listen. No two listeners can have one port, whatever they serve.
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

// Each of these rejects an endpoint that overlaps one of `server`.
[[nodiscard]] dns::Endpoint read_listener(const Value& value, std::uint16_t default_port,
                                          const ServerSettings& server);
[[nodiscard]] std::vector<dns::Endpoint> read_listeners(const Value& value, std::uint16_t default_port,
                                                        const ServerSettings& server);
// server.listen, which also takes interfaces.
void read_listen(const Value& value, Settings& settings);

}  // namespace graftd::config
