#include "dns/policy/rule_key.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

constexpr std::uint8_t family_v4 = '4';
constexpr std::uint8_t family_v6 = '6';

bool read_network(Bytes key, Rule& rule) noexcept {
    if (key.empty() || (key.front() != family_v4 && key.front() != family_v6)) return false;
    const std::size_t size = key.front() == family_v4 ? 4 : 16;
    const Bytes bits = key.subspan(1);
    if (bits.empty() || bits.size() > 8 * size) return false;
    IpAddress::Octets octets{};
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
        if (bits[bit] > 1) return false;
        octets[bit / 8] |= static_cast<std::uint8_t>(bits[bit] << (7 - bit % 8));
    }
    rule.network = IpAddress{Bytes{octets}.first(size)};
    rule.prefix_length = static_cast<unsigned>(bits.size());
    return rule.network.bytes().size() == size;
}

}  // namespace

RuleKey::RuleKey(const Rule& rule) noexcept {
    add_head(rule.trigger);
    is_by_address(rule.trigger) ? add_bits(rule.network, rule.prefix_length) : add_name(rule.name);
}

RuleKey::RuleKey(Trigger trigger, const IpAddress& address) noexcept {
    add_head(trigger);
    add_bits(address, 8 * address.bytes().size());
}

RuleKey::RuleKey(Trigger trigger, NameView name) noexcept {
    add_head(trigger);
    add_name(name);
}

void RuleKey::add_head(Trigger trigger) noexcept {
    if (trigger == Trigger::qname) return;
    bytes_[size_++] = NameKey::terminator;
    bytes_[size_++] = std::to_underlying(trigger);
}

void RuleKey::add_name(NameView name) noexcept {
    size_ = std::ranges::copy(NameKey{name}.bytes(), bytes_.data() + size_).out - bytes_.data();
}

void RuleKey::add_bits(const IpAddress& address, std::size_t count) noexcept {
    bytes_[size_++] = address.is_v4() ? family_v4 : family_v6;
    const Bytes octets = address.bytes();
    for (std::size_t bit = 0; bit < count; ++bit) bytes_[size_++] = octets[bit / 8] >> (7 - bit % 8) & 1;
}

std::optional<Rule> rule_at(Bytes key) noexcept {
    Rule rule;
    if (!key.empty() && key.front() == NameKey::terminator) {
        if (key.size() < RuleKey::head_size || key[1] >= trigger_labels.size()) return std::nullopt;
        rule.trigger = Trigger{key[1]};
        if (rule.trigger == Trigger::qname) return std::nullopt;
        key = key.subspan(RuleKey::head_size);
    }
    if (is_by_address(rule.trigger)) return read_network(key, rule) ? std::optional{rule} : std::nullopt;

    const auto is_plain = [](std::uint8_t byte) {
        return byte == NameKey::terminator || is_host_character(byte);
    };
    const auto name = std::ranges::all_of(key, is_plain) ? name_of_key(key) : std::nullopt;
    if (!name) return std::nullopt;
    rule.name = *name;
    return rule;
}

}  // namespace graftd::dns
