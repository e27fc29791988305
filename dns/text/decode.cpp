#include "dns/text/decode.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

namespace graftd::dns {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t chunk_size = 32 * 1024;

std::string too_large(std::uint64_t max_size) {
    return fmt::format("the text is larger than the limit of {} bytes", max_size);
}

ByteSource limited(ByteSource source, std::uint64_t max_size) {
    return [source = std::move(source), max_size, total = std::uint64_t{0}](MutableBytes buffer) mutable {
        auto count = source(buffer);
        total += count.value_or(0);
        return total > max_size ? std::unexpected(too_large(max_size)) : count;
    };
}

// The first bytes of a source, which will give them again.
OrCause<std::string> peek(ByteSource& source) {
    std::array<std::uint8_t, 8> bytes{};
    std::size_t size = 0;
    bool ended = false;
    while (size < bytes.size() && !ended) {
        const auto count = source(MutableBytes{bytes}.subspan(size));
        if (!count) return std::unexpected(count.error());
        size += *count;
        ended = *count == 0;
    }
    std::string head{as_text(Bytes{bytes}.first(size))};
    source = [rest = std::move(source), unread = head,
              ended](MutableBytes buffer) mutable -> OrCause<std::size_t> {
        if (unread.empty()) return ended ? 0 : rest(buffer);
        const std::size_t count = std::min(unread.size(), buffer.size());
        std::copy_n(unread.begin(), count, buffer.begin());
        unread.erase(0, count);
        return count;
    };
    return head;
}

// RFC 1952. A file may hold several members, one after another.
class Gunzip {
public:
    explicit Gunzip(ByteSource source) : source_{std::move(source)} {
        constexpr int gzip_window = MAX_WBITS + 16;
        if (inflateInit2(&stream_, gzip_window) != Z_OK) throw std::bad_alloc{};
    }
    Gunzip(const Gunzip&) = delete;
    ~Gunzip() { inflateEnd(&stream_); }

    OrCause<std::size_t> operator()(MutableBytes buffer) {
        const auto room = static_cast<uInt>(std::min(buffer.size(), chunk_size));
        stream_.next_out = buffer.data();
        stream_.avail_out = room;
        while (stream_.avail_out == room) {
            if (stream_.avail_in == 0) {
                auto count = source_(packed_);
                if (!count || (*count == 0 && between_members_)) return count;
                if (*count == 0) return std::unexpected("the gzip data is cut short");
                stream_.next_in = packed_.data();
                stream_.avail_in = static_cast<uInt>(*count);
            }
            const int status = inflate(&stream_, Z_NO_FLUSH);
            between_members_ = status == Z_STREAM_END;
            if (between_members_) {
                inflateReset(&stream_);
            } else if (status != Z_OK) {
                return std::unexpected("the gzip data is damaged");
            }
        }
        return room - stream_.avail_out;
    }

private:
    ByteSource source_;
    z_stream stream_{};
    bool between_members_ = false;
    std::array<std::uint8_t, chunk_size> packed_;
};

void append_utf8(std::string& text, char32_t code) {
    constexpr std::array<unsigned, 4> lead_bits{0x00, 0xc0, 0xe0, 0xf0};
    int followers = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    text += static_cast<char>(lead_bits[followers] | code >> 6 * followers);
    while (followers-- > 0) text += static_cast<char>(0x80 | (code >> 6 * followers & 0x3f));
}

// RFC 2781. What precedes a fault is given first, so that the fault is reported on its own line.
class FromUtf16 {
public:
    FromUtf16(ByteSource source, bool big_endian) : source_{std::move(source)}, big_endian_{big_endian} {}

    OrCause<std::size_t> operator()(MutableBytes buffer) {
        while (given_ == text_.size()) {
            if (broken_) return std::unexpected("the UTF-16 text has half of a surrogate pair");
            auto count = source_(encoded_);
            if (!count) return count;
            if (*count == 0 && (odd_byte_ || high_surrogate_)) {
                return std::unexpected("the UTF-16 text ends in the middle of a character");
            }
            if (*count == 0) return 0;
            convert(Bytes{encoded_}.first(*count));
        }
        const std::size_t count = std::min(text_.size() - given_, buffer.size());
        std::copy_n(&text_[given_], count, buffer.begin());
        given_ += count;
        return count;
    }

private:
    void convert(Bytes bytes) {
        text_.clear();
        given_ = 0;
        for (const std::uint8_t byte : bytes) {
            if (broken_) return;
            if (odd_byte_) add_unit(big_endian_ ? previous_ << 8 | byte : byte << 8 | previous_);
            previous_ = byte;
            odd_byte_ = !odd_byte_;
        }
    }

    void add_unit(char32_t unit) {
        constexpr char32_t high = 0xd800;
        constexpr char32_t low = 0xdc00;
        constexpr char32_t payload = 0x3ff;
        const char32_t kind = unit & ~payload;
        if ((kind == low) != (high_surrogate_ != 0)) {
            broken_ = true;
        } else if (kind == high) {
            high_surrogate_ = unit;
        } else {
            if (kind == low) unit = 0x10000 + ((high_surrogate_ & payload) << 10 | (unit & payload));
            append_utf8(text_, unit);
            high_surrogate_ = 0;
        }
    }

    ByteSource source_;
    bool big_endian_;
    bool odd_byte_ = false;
    bool broken_ = false;
    std::uint8_t previous_ = 0;
    char32_t high_surrogate_ = 0;
    std::string text_;
    std::size_t given_ = 0;
    std::array<std::uint8_t, chunk_size> encoded_;
};

struct Signature {
    std::string_view magic;
    std::string_view format;
};

constexpr auto unreadable_formats = std::to_array<Signature>({
    {"\xff\xfe\0\0"sv, "UTF-32 text"},
    {"\0\0\xfe\xff"sv, "UTF-32 text"},
    {"PK\3\4", "a zip archive"},
    {"\xfd\x37zXZ", "xz data"},
    {"\x28\xb5\x2f\xfd", "zstd data"},
    {"BZh91AY&", "bzip2 data"},
});

// Without a mark, UTF-16 shows by the zero half of each ASCII character, on one side only.
bool has_zeros_only_at(std::string_view head, std::size_t parity) {
    std::array<std::size_t, 2> zeros{};
    for (std::size_t at = 0; at < head.size(); ++at) zeros[at % 2] += head[at] == '\0';
    return zeros[parity] > 0 && zeros[parity] >= head.size() / 4 && zeros[1 - parity] == 0;
}

}  // namespace

OrCause<ByteSource> decode(Input input, std::uint64_t max_size) {
    if (input.size > max_size) return std::unexpected(too_large(max_size));
    ByteSource source = limited(std::move(input.read), max_size);
    auto head = peek(source);
    if (head && head->starts_with("\x1f\x8b")) {
        source = limited(ByteSource{std::in_place_type<Gunzip>, std::move(source)}, max_size);
        head = peek(source);
    }
    if (!head) return std::unexpected(head.error());

    for (const auto& [magic, format] : unreadable_formats) {
        if (!head->starts_with(magic)) continue;
        return std::unexpected(fmt::format("this is {}; save it as UTF-8, plain or gzipped", format));
    }
    const bool big_endian = head->starts_with("\xfe\xff") || has_zeros_only_at(*head, 0);
    if (big_endian || head->starts_with("\xff\xfe") || has_zeros_only_at(*head, 1)) {
        return ByteSource{std::in_place_type<FromUtf16>, std::move(source), big_endian};
    }
    return source;
}

}  // namespace graftd::dns
