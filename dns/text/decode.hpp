// Undoes what was done to a text when it was saved: compression and UTF-16.
#pragma once

#include "dns/text/input.hpp"

namespace graftd::dns {

// Gives the text as UTF-8, or as it is if nothing shows it to be encoded. Neither the stored nor the
// expanded form may exceed `max_size` bytes. Reads the first few bytes at once.
[[nodiscard]] OrCause<ByteSource> decode(Input input, std::uint64_t max_size);

}  // namespace graftd::dns
