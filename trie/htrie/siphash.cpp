#include "trie/htrie/siphash.hpp"

#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstring>
#include <system_error>

namespace graftd::trie {
namespace {

constexpr std::size_t word_size = sizeof(std::uint64_t);

std::uint64_t little_endian_word(const std::uint8_t* bytes) noexcept {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes, word_size);
    return std::endian::native == std::endian::little ? word : std::byteswap(word);
}

// Constants and rotations are those of Aumasson and Bernstein's definition.
class SipState {
public:
    SipState(std::uint64_t k0, std::uint64_t k1) noexcept
        : v0_{k0 ^ 0x736f6d6570736575},
          v1_{k1 ^ 0x646f72616e646f6d},
          v2_{k0 ^ 0x6c7967656e657261},
          v3_{k1 ^ 0x7465646279746573} {}

    void absorb(std::uint64_t word) noexcept {
        v3_ ^= word;
        two_rounds();
        v0_ ^= word;
    }

    std::uint64_t finish() noexcept {
        v2_ ^= 0xff;
        two_rounds();
        two_rounds();
        return v0_ ^ v1_ ^ v2_ ^ v3_;
    }

private:
    [[gnu::always_inline]] void two_rounds() noexcept {
        round();
        round();
    }

    [[gnu::always_inline]] void round() noexcept {
        v0_ += v1_;
        v2_ += v3_;
        v1_ = std::rotl(v1_, 13) ^ v0_;
        v3_ = std::rotl(v3_, 16) ^ v2_;
        v0_ = std::rotl(v0_, 32) + v3_;
        v2_ += v1_;
        v1_ = std::rotl(v1_, 17) ^ v2_;
        v3_ = std::rotl(v3_, 21) ^ v0_;
        v2_ = std::rotl(v2_, 32);
    }

    std::uint64_t v0_;
    std::uint64_t v1_;
    std::uint64_t v2_;
    std::uint64_t v3_;
};

}  // namespace

std::uint64_t siphash(const SipKey& key, std::span<const std::uint8_t> message) noexcept {
    SipState state{little_endian_word(key.data()), little_endian_word(key.data() + word_size)};
    std::uint64_t last = std::uint64_t{message.size()} << 56;
    for (; message.size() >= word_size; message = message.subspan(word_size)) {
        state.absorb(little_endian_word(message.data()));
    }
    for (std::size_t i = 0; i < message.size(); ++i) last |= std::uint64_t{message[i]} << (8 * i);
    state.absorb(last);
    return state.finish();
}

SipKey random_sip_key() {
    SipKey key{};
    if (getentropy(key.data(), key.size()) != 0) {
        throw std::system_error{errno, std::generic_category(), "cannot draw a hash key"};
    }
    return key;
}

}  // namespace graftd::trie
