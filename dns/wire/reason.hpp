// Why an answer is not what the client hoped for, as it goes into an Extended DNS Error.
#pragma once

#include <fmt/core.h>

#include <expected>
#include <string>

#include "dns/wire/format.hpp"

namespace graftd::dns {

struct Reason {
    Ede code{};
    std::string text;  // printable ASCII that names the zone, server or limit
};

template <typename T>
using Result = std::expected<T, Reason>;

template <typename... Arguments>
[[nodiscard]] std::unexpected<Reason> because(Ede code, fmt::format_string<Arguments...> text,
                                              Arguments&&... arguments) {
    return std::unexpected(Reason{code, fmt::format(text, std::forward<Arguments>(arguments)...)});
}

}  // namespace graftd::dns
