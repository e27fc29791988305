// Takes fields from untrusted bytes. Past the end it gives zeros and empty values, and remembers that.
#pragma once

#include "dns/wire/name.hpp"

namespace graftd::dns {

class FieldReader {
public:
    explicit FieldReader(Bytes bytes) noexcept : rest_{bytes} {}

    [[nodiscard]] bool ok() const noexcept { return ok_; }
    // Also true once a read has failed, so that a loop ends.
    [[nodiscard]] bool at_end() const noexcept { return rest_.empty(); }

    [[nodiscard]] Bytes bytes(std::size_t size) noexcept {
        if (size > rest_.size()) {
            ok_ = false;
            return rest_ = {};
        }
        const Bytes taken = rest_.first(size);
        rest_ = rest_.subspan(size);
        return taken;
    }
    [[nodiscard]] Bytes rest() noexcept { return bytes(rest_.size()); }
    // Bytes that follow their 16-bit length.
    [[nodiscard]] Bytes counted_bytes() noexcept { return bytes(u16()); }

    [[nodiscard]] std::uint8_t u8() noexcept { return number<std::uint8_t>(); }
    [[nodiscard]] std::uint16_t u16() noexcept { return number<std::uint16_t>(); }
    [[nodiscard]] std::uint32_t u32() noexcept { return number<std::uint32_t>(); }
    [[nodiscard]] std::uint64_t u64() noexcept { return number<std::uint64_t>(); }

    [[nodiscard]] NameView name() noexcept {
        const auto found = NameView::read(rest_);
        const Bytes wire = bytes(found ? found->size() : rest_.size() + 1);
        return found ? NameView{wire} : NameView{};
    }

private:
    template <typename Number>
    Number number() noexcept {
        std::uint64_t value = 0;
        for (const std::uint8_t byte : bytes(sizeof(Number))) value = value << 8 | byte;
        return static_cast<Number>(value);
    }

    Bytes rest_;
    bool ok_ = true;
};

inline void append_u64(Buffer& out, std::uint64_t value) {
    append_u32(out, static_cast<std::uint32_t>(value >> 32));
    append_u32(out, static_cast<std::uint32_t>(value));
}

inline void append_counted(Buffer& out, Bytes bytes) {
    append_u16(out, bytes.size());
    append(out, bytes);
}

}  // namespace graftd::dns
