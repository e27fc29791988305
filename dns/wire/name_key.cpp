#include "dns/wire/name_key.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

constexpr std::uint8_t escape = 1;

constexpr auto folded = [] {
    std::array<std::uint8_t, 256> table{};
    for (std::size_t byte = 0; byte < table.size(); ++byte) {
        table[byte] = fold_case(static_cast<std::uint8_t>(byte));
    }
    return table;
}();

}  // namespace

void NameKey::assign(NameView name) noexcept {
    std::uint8_t* out = bytes_.data() + capacity;
    for (const std::uint8_t* label = name.wire().data(); *label != 0; label += *label + 1) {
        *--out = terminator;
        for (const std::uint8_t* in = label + *label; in != label; --in) {
            const std::uint8_t byte = folded[*in];
            if (byte > escape) [[likely]] {
                *--out = byte;
            } else {
                *--out = byte + 1;
                *--out = escape;
            }
        }
    }
    start_ = static_cast<std::uint16_t>(out - bytes_.data());
}

std::optional<Name> name_of_key(Bytes key) noexcept {
    std::optional<Name> name = Name{};
    std::array<std::uint8_t, max_label_size> label;
    std::size_t size = 0;
    for (std::size_t at = 0; at < key.size() && name; ++at) {
        std::uint8_t byte = key[at];
        if (byte == NameKey::terminator) {
            name = prepend_label({label.data(), size}, *name);
            size = 0;
            continue;
        }
        if (byte == escape) {
            ++at;
            if (at == key.size() || key[at] < 1 || key[at] > escape + 1) return std::nullopt;
            byte = key[at] - 1;
        }
        if (size == label.size()) return std::nullopt;
        label[size++] = byte;
    }
    return size == 0 ? name : std::nullopt;
}

std::size_t labels_in_key(Bytes key_prefix) noexcept {
    return std::ranges::count(key_prefix, NameKey::terminator);
}

}  // namespace graftd::dns
