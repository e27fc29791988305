// Reads the name servers of a resolv.conf(5).
#pragma once

#include <vector>

#include "dns/text/input.hpp"
#include "dns/wire/address.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_resolv_conf_size = std::size_t{1} << 20;
inline constexpr std::size_t max_resolv_conf_servers = 32;

// In the file's order, each once, and with port 0. Like the C library, it passes over every line that it
// cannot use. A file with no server is an error.
[[nodiscard]] std::expected<std::vector<Endpoint>, TextError> read_name_servers(Input input);

}  // namespace graftd::dns
