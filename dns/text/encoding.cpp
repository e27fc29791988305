#include "dns/text/encoding.hpp"

#include <array>
#include <bit>
#include <utility>

namespace graftd::dns {
namespace {

struct Alphabet {
    static constexpr std::uint8_t foreign = 0xff;

    std::string_view digits;
    unsigned bits;
    std::array<std::uint8_t, 256> values{};

    constexpr explicit Alphabet(std::string_view all) : digits{all}, bits(std::countr_zero(all.size())) {
        values.fill(foreign);
        for (std::size_t value = 0; value < digits.size(); ++value) {
            // Where lower-case letters are digits of their own, they come later and take their places.
            values[fold_case(digits[value])] = values[digits[value]] = static_cast<std::uint8_t>(value);
        }
    }
};

constexpr std::array alphabets{
    Alphabet{"0123456789ABCDEF"},
    Alphabet{"0123456789ABCDEFGHIJKLMNOPQRSTUV"},
    Alphabet{"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"},
};

constexpr std::string_view white_space = " \t\r\n";

// Each "=" of base64 stands for two bits that the last digit had to spare.
constexpr std::size_t padding_for(Encoding encoding, unsigned spare_bits) noexcept {
    return encoding == Encoding::base64 ? spare_bits / 2 : 0;
}

}  // namespace

std::string encode(Encoding encoding, Bytes bytes) {
    const Alphabet& alphabet = alphabets[std::to_underlying(encoding)];
    const std::size_t mask = alphabet.digits.size() - 1;
    std::string text;
    unsigned pending = 0;
    unsigned pending_bits = 0;
    for (const std::uint8_t byte : bytes) {
        pending = pending << 8 | byte;
        for (pending_bits += 8; pending_bits >= alphabet.bits;) {
            pending_bits -= alphabet.bits;
            text += alphabet.digits[pending >> pending_bits & mask];
        }
    }
    if (pending_bits > 0) {
        const unsigned spare_bits = alphabet.bits - pending_bits;
        text += alphabet.digits[pending << spare_bits & mask];
        text.append(padding_for(encoding, spare_bits), '=');
    }
    return text;
}

std::optional<Buffer> decode(Encoding encoding, std::string_view text) {
    Buffer bytes;
    Decoder decoder{encoding, bytes};
    if (!decoder.add(text) || !decoder.is_complete()) return std::nullopt;
    return bytes;
}

bool Decoder::add(std::string_view piece) {
    const Alphabet& alphabet = alphabets[std::to_underlying(encoding_)];
    for (const std::uint8_t character : as_bytes(piece)) {
        const std::uint8_t value = alphabet.values[character];
        if (value != Alphabet::foreign && padding_ == 0) {
            pending_ = pending_ << alphabet.bits | value;
            pending_bits_ += alphabet.bits;
            if (pending_bits_ < 8) continue;
            pending_bits_ -= 8;
            out_.push_back(static_cast<std::uint8_t>(pending_ >> pending_bits_));
        } else if (character == '=' && encoding_ == Encoding::base64) {
            ++padding_;
        } else if (!white_space.contains(static_cast<char>(character))) {
            return false;
        }
    }
    return true;
}

bool Decoder::is_complete() const noexcept {
    const bool has_spare_digit = pending_bits_ >= alphabets[std::to_underlying(encoding_)].bits;
    const bool has_stray_bits = (pending_ & ((1U << pending_bits_) - 1)) != 0;
    return !has_spare_digit && !has_stray_bits && padding_ == padding_for(encoding_, pending_bits_);
}

}  // namespace graftd::dns
