// Reads the input of nsupdate as one change to a zone; docs/zones.md has the syntax. For any thread.
#pragma once

#include "dns/text/input.hpp"
#include "dns/zone/zone_change.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_update_steps = 250'000;
inline constexpr std::size_t max_update_size = std::size_t{64} << 20;

[[nodiscard]] std::expected<ZoneChange, TextError> read_update_script(NameView apex, Input input);

}  // namespace graftd::dns
