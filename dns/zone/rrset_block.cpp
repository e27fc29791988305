#include "dns/zone/rrset_block.hpp"

#include <algorithm>
#include <utility>

namespace graftd::dns {
namespace {

constexpr std::size_t header_size = 8;
constexpr std::size_t second_header_size = 6;

bool has_second_part(const RRsetBlock& block) noexcept {
    return !block.signatures.empty() || !block.spelling.empty();
}

}  // namespace

RRsetBlock RRsetBlock::read(const trie::Leaf& leaf) noexcept {
    const Bytes bytes = leaf.value();
    const Bytes records = bytes.subspan(header_size, load_u16(&bytes[2]));
    RRsetBlock block{RrType{load_u16(bytes.data())}, load_u32(&bytes[4]), RdataList{records}};

    const Bytes second = bytes.subspan(header_size + records.size());
    if (!second.empty()) {
        const Bytes signatures = second.subspan(second_header_size, load_u16(&second[4]));
        block.signature_ttl = load_u32(second.data());
        block.signatures = RdataList{signatures};
        block.spelling = second.subspan(second_header_size + signatures.size());
    }
    return block;
}

std::size_t RRsetBlock::size() const noexcept {
    const std::size_t second = second_header_size + signatures.packed().size() + spelling.size();
    return header_size + records.packed().size() + (has_second_part(*this) ? second : 0);
}

void RRsetBlock::write(MutableBytes block) const noexcept {
    store_u16(block.data(), std::to_underlying(type));
    store_u16(&block[2], records.packed().size());
    store_u32(&block[4], ttl);
    std::uint8_t* const second = std::ranges::copy(records.packed(), block.data() + header_size).out;
    if (!has_second_part(*this)) return;

    store_u32(second, signature_ttl);
    store_u16(second + 4, signatures.packed().size());
    std::uint8_t* const rest = std::ranges::copy(signatures.packed(), second + second_header_size).out;
    std::ranges::copy(spelling, rest);
}

std::optional<RRsetBlock> find_rrset(trie::Chain chain, RrType type) noexcept {
    for (const trie::Leaf& leaf : chain) {
        const RrType stored{load_u16(leaf.data())};
        if (stored < type) continue;
        if (stored > type) break;
        if (const RRsetBlock block = RRsetBlock::read(leaf); !block.records.empty()) return block;
    }
    return std::nullopt;
}

}  // namespace graftd::dns
