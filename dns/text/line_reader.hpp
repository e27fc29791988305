// Reads a text file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, perhaps
// gzipped, with any kind of line ending or no final one, perhaps closed by Ctrl-Z. Bytes that are not
// valid UTF-8 pass unchanged; a zero byte is an error. A reader belongs to one thread at a time.
#pragma once

#include <optional>

#include "dns/text/input.hpp"

namespace graftd::dns {

inline constexpr std::uint64_t max_text_size = std::uint64_t{1} << 30;
inline constexpr std::size_t max_small_text_size = std::size_t{1} << 24;
inline constexpr std::size_t max_line_size = std::size_t{1} << 20;

class LineReader {
public:
    // `max_size` holds both before and after gzip is expanded.
    explicit LineReader(Input input, std::uint64_t max_size = max_text_size);

    // The next line without its ending, valid until the next call. Nothing at the end, or on an error:
    // look at error() then.
    [[nodiscard]] std::optional<std::string_view> next();

    [[nodiscard]] const std::optional<TextError>& error() const noexcept { return error_; }
    // Of the line that was given last.
    [[nodiscard]] Position position() const noexcept { return {name_, line_}; }

private:
    [[nodiscard]] std::size_t find_line_end();
    void refill();

    std::string name_;
    ByteSource source_;
    Buffer buffer_;
    std::size_t start_ = 0;  // of what has not been given yet
    std::size_t end_ = 0;    // of what has been read; a zero byte follows it
    std::size_t line_ = 0;
    bool ended_ = false;
    bool after_return_ = false;
    std::optional<TextError> error_;
};

// The whole text, with every line ended by "\n".
[[nodiscard]] std::expected<std::string, TextError> read_text(Input input,
                                                              std::size_t max_size = max_small_text_size);
[[nodiscard]] std::expected<std::string, TextError> read_text_file(
    const std::string& path, std::size_t max_size = max_small_text_size);

}  // namespace graftd::dns
