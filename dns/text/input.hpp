// Named streams of bytes. One thread at a time may read each, and reading may block.
#pragma once

#include <functional>

#include "dns/text/error.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::dns {

// Fills the start of the buffer, and gives the number of bytes: 0 only at the end.
using ByteSource = std::move_only_function<OrCause<std::size_t>(MutableBytes)>;

struct Input {
    std::string name;  // for messages
    ByteSource read;
    std::string identity;    // if known, the same for every name of one file
    std::uint64_t size = 0;  // if known, so that a file too large is refused unread
};

[[nodiscard]] std::expected<Input, TextError> open_input(const std::string& path);
// These two borrow the descriptor and the text.
[[nodiscard]] Input descriptor_input(std::string name, int descriptor);
[[nodiscard]] Input memory_input(std::string name, std::string_view text);

// Opens a file that another one names. A relative path is looked for beside `including_file`, then in
// the working directory. Only a regular file will do, as a pipe or a device may never end.
[[nodiscard]] OrCause<Input> open_included_file(const std::string& path, const std::string& including_file);

}  // namespace graftd::dns
