#include "dns/text/line_reader.hpp"

#include <fmt/core.h>

#include <cstring>
#include <utility>

#include "dns/text/decode.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t read_size = 32 * 1024;
constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
constexpr char control_z = '\x1a';

}  // namespace

LineReader::LineReader(Input input, std::uint64_t max_size) : name_{input.name}, buffer_(1) {
    if (auto source = decode(std::move(input), max_size)) {
        source_ = std::move(*source);
    } else {
        error_ = position().error(std::move(source.error()));
    }
}

std::optional<std::string_view> LineReader::next() {
    if (std::exchange(after_return_, false)) {
        if (start_ == end_ && !ended_) refill();
        if (buffer_[start_] == '\n') ++start_;
    }
    const std::size_t size = find_line_end();
    if (error_ || start_ == end_) return std::nullopt;

    std::string_view line = as_text({&buffer_[start_], size});
    start_ += size;
    if (start_ < end_) after_return_ = buffer_[start_++] == '\r';
    ++line_;

    // Files that were joined together keep their marks, at the start and the end of inner lines.
    while (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
    while (line.ends_with(control_z)) line.remove_suffix(1);
    return line;
}

// Reads until the buffer holds a whole line, and gives its size.
std::size_t LineReader::find_line_end() {
    std::size_t size = 0;
    while (!error_) {
        size += std::strcspn(reinterpret_cast<const char*>(&buffer_[start_ + size]), "\r\n");
        const bool needs_more = start_ + size == end_;
        if (size > max_line_size) {
            error_ = {name_, line_ + 1, fmt::format("the line is longer than {} bytes", max_line_size)};
        } else if (!needs_more && buffer_[start_ + size] == 0) {
            error_ = {name_, line_ + 1, "the line has a zero byte: the file is damaged, or is not text"};
        } else if (needs_more && !ended_) {
            refill();
        } else {
            break;
        }
    }
    return size;
}

void LineReader::refill() {
    if (start_ > 0) std::memmove(buffer_.data(), &buffer_[start_], end_ - start_);
    end_ -= std::exchange(start_, 0);
    if (buffer_.size() <= end_ + read_size) buffer_.resize(end_ + read_size + 1);

    auto count = source_({&buffer_[end_], read_size});
    if (!count) error_ = {name_, line_ == 0 ? 0 : line_ + 1, std::move(count.error())};
    ended_ = count.value_or(0) == 0;
    end_ += count.value_or(0);
    buffer_[end_] = 0;
}

std::expected<std::string, TextError> read_text(Input input, std::size_t max_size) {
    LineReader lines{std::move(input), max_size};
    std::string text;
    while (const auto line = lines.next()) text.append(*line).push_back('\n');
    if (lines.error()) return std::unexpected(*lines.error());
    return text;
}

std::expected<std::string, TextError> read_text_file(const std::string& path, std::size_t max_size) {
    auto input = open_input(path);
    if (!input) return std::unexpected(input.error());
    return read_text(std::move(*input), max_size);
}

}  // namespace graftd::dns
