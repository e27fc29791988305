// The key that a rule lies under in its list's trie, as list_layout.hpp has it. It never allocates.
#pragma once

#include "dns/policy/rule.hpp"
#include "dns/wire/name_key.hpp"

namespace graftd::dns {

class RuleKey {
public:
    static constexpr std::size_t head_size = 2;  // of any trigger but qname

    explicit RuleKey(const Rule& rule) noexcept;
    // That of the whole address, of which the key of each network that holds it is a prefix.
    RuleKey(Trigger trigger, const IpAddress& address) noexcept;
    RuleKey(Trigger trigger, NameView name) noexcept;

    [[nodiscard]] Bytes bytes() const noexcept { return {bytes_.data(), size_}; }
    // Of the network whose key is so long.
    [[nodiscard]] static unsigned prefix_length_of(std::size_t key_size) noexcept {
        return static_cast<unsigned>(key_size - head_size - 1);
    }

private:
    void add_head(Trigger trigger) noexcept;
    void add_name(NameView name) noexcept;
    void add_bits(const IpAddress& address, std::size_t count) noexcept;

    std::array<std::uint8_t, head_size + NameKey::capacity> bytes_;
    std::size_t size_ = 0;
};

// The trigger, and the name or network, of the rules under a key. Nothing if no rule has such a key.
[[nodiscard]] std::optional<Rule> rule_at(Bytes key) noexcept;

}  // namespace graftd::dns
