// How one list lies in a Fractal Trie, and in its stored form.
//
//     00            one leaf: the list's action, then its name. No name's key begins so.
//     a name's key  a leaf of two Marks, for the name and for those below it; then any local data, a leaf
//                   for each RRset: scope (u8) | type (u16) | TTL (u32) | packed records
//     00 | trigger  the same, for a policy zone's other triggers. There follows a name's key, or else '4'
//                   or '6' and a byte for each bit of a network, so that the longest match is the longest
//                   prefix.
//     00 | 'p'      and a hash: one leaf, the text of a pattern
//     00 | 'b'      and a name's key: one leaf, a bucket of the next dozen names or so that have only Marks
//
// Nearly all names are in buckets (rule_buckets.hpp), and the others are *loose*. None is both. The stored
// form has no buckets: there every name is loose.
#pragma once

#include "dns/policy/rule.hpp"
#include "dns/wire/name_key.hpp"
#include "dns/wire/rrset.hpp"
#include "trie/fractal/leaf.hpp"

namespace graftd::dns::list_layout {

inline constexpr std::array<std::uint8_t, 1> heading_key{NameKey::terminator};

inline constexpr std::array<std::uint8_t, 2> patterns_key{NameKey::terminator, 'p'};

inline constexpr std::array<std::uint8_t, 2> buckets_key{NameKey::terminator, 'b'};

[[nodiscard]] inline bool is_pattern_key(Bytes key) noexcept {
    return key.size() >= patterns_key.size() && key[0] == patterns_key[0] && key[1] == patterns_key[1];
}

struct Heading {
    ListAction action;
    std::string_view name;

    [[nodiscard]] static Heading read(Bytes leaf) noexcept {
        return {ListAction{leaf[0]}, as_text(leaf.subspan(1))};
    }
};

// A rule in one byte. Zero is no rule.
struct Mark {
    static constexpr unsigned form_shift = 4;
    static constexpr unsigned effect_mask = (1U << form_shift) - 1;

    RuleEffect effect = RuleEffect::none;
    RuleForm form = RuleForm::bare;

    [[nodiscard]] static Mark read(std::uint8_t byte) noexcept {
        return {static_cast<RuleEffect>(byte & effect_mask), static_cast<RuleForm>(byte >> form_shift)};
    }
    [[nodiscard]] std::uint8_t byte() const noexcept {
        return static_cast<std::uint8_t>(std::to_underlying(effect) | std::to_underlying(form) << form_shift);
    }
};

using Marks = std::array<std::uint8_t, 2>;

// All that a list has under one key.
struct KeyRules {
    Marks marks{};
    trie::Chain chain;  // empty for a name in a bucket

    // For the chain of any loose key but a pattern's, which may be empty.
    [[nodiscard]] static KeyRules of(trie::Chain chain) noexcept {
        return {chain ? Marks{chain.front().data()[0], chain.front().data()[1]} : Marks{}, chain};
    }
    // `scope` is not `both`.
    [[nodiscard]] Mark mark(RuleScope scope) const noexcept {
        return Mark::read(marks[std::to_underlying(scope)]);
    }
};

// Whether the key is of a trigger that only a policy zone can have. An Adblock rule may be for an address
// too.
[[nodiscard]] inline bool is_zone_trigger(Bytes key, const KeyRules& rules) noexcept {
    return !key.empty() && key.front() == NameKey::terminator &&
           rules.mark(RuleScope::name).form != RuleForm::adblock_tree;
}

struct LocalData {
    static constexpr std::size_t type_offset = 1;
    static constexpr std::size_t ttl_offset = 3;
    static constexpr std::size_t records_offset = 7;

    RuleScope scope;
    RrType type;
    std::uint32_t ttl;
    RdataList records;

    [[nodiscard]] static LocalData read(Bytes leaf) noexcept {
        return {RuleScope{leaf[0]}, RrType{load_u16(&leaf[type_offset])}, load_u32(&leaf[ttl_offset]),
                RdataList{leaf.subspan(records_offset)}};
    }
    [[nodiscard]] Buffer bytes() const {
        Buffer leaf{std::to_underlying(scope)};
        append_u16(leaf, std::to_underlying(type));
        append_u32(leaf, ttl);
        append(leaf, records.packed());
        return leaf;
    }
};

// The leaf of local data with this type, or with any if that is `any`. Null if there is none.
[[nodiscard]] inline const trie::Leaf* find_local_data(trie::Chain chain, RuleScope scope,
                                                       RrType type) noexcept {
    for (std::size_t index = 1; index < chain.size(); ++index) {
        const LocalData data = LocalData::read(chain[index].value());
        if (data.scope == scope && (data.type == type || type == RrType::any)) return &chain[index];
    }
    return nullptr;
}

}  // namespace graftd::dns::list_layout
