// What is wrong with a text, and where.
#pragma once

#include <expected>
#include <string>
#include <string_view>

namespace graftd::dns {

// A value, or the cause of its absence: a phrase for people, with any foreign text made printable.
template <class T = void>
using OrCause = std::expected<T, std::string>;

// Also serves for warnings.
struct TextError {
    std::string file;
    std::size_t line = 0;  // 0: the file as a whole
    std::string cause;
};

struct Position {
    std::string_view file;
    std::size_t line = 0;

    [[nodiscard]] TextError error(std::string cause) const {
        return {std::string{file}, line, std::move(cause)};
    }
};

// "example.zone:12: the cause"
[[nodiscard]] std::string to_text(const TextError& error);

// Foreign text for a message: printable, in single quotes, and cut short if it is long.
[[nodiscard]] std::string excerpt(std::string_view text);

}  // namespace graftd::dns
