// Reads hosts(5) files.
#pragma once

#include <vector>

#include "dns/text/input.hpp"
#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_hosts_in_file = 250'000;

struct Host {
    Name name;
    IpAddress address;
};

// One for each name of each line, in the file's order. A bad line fails the whole file.
[[nodiscard]] std::expected<std::vector<Host>, TextError> read_hosts(Input input);

}  // namespace graftd::dns
