#include "dns/policy/own_rules.hpp"

#include <algorithm>
#include <tuple>

#include "dns/policy/rule.hpp"
#include "dns/store/field_reader.hpp"

namespace graftd::dns {
namespace {

constexpr StateFormat own_rules_format{"rules", 1};

}  // namespace

void OwnRules::set(const OwnRule& rule) {
    remove(rule.name, rule.view);
    by_key_[std::string{as_text(NameKey{rule.name}.bytes())}].push_back(rule);
    ++size_;
}

bool OwnRules::remove(NameView name, std::string_view view) {
    const auto found = by_key_.find(as_text(NameKey{name}.bytes()));
    if (found == by_key_.end()) return false;
    const std::size_t count =
        std::erase_if(found->second, [&](const OwnRule& rule) { return rule.view == view; });
    if (found->second.empty()) by_key_.erase(found);
    size_ -= count;
    return count > 0;
}

std::vector<OwnRule> OwnRules::all() const {
    std::vector<OwnRule> rules;
    for (const auto& [key, of_name] : by_key_) rules.insert(rules.end(), of_name.begin(), of_name.end());
    std::ranges::sort(rules, {}, [](const OwnRule& rule) {
        return std::pair{rule.name.view(), std::string_view{rule.view}};
    });
    return rules;
}

const OwnRule* OwnRules::match(const NameKey& key, std::string_view view) const noexcept {
    const std::string_view text = as_text(key.bytes());
    for (std::size_t size = text.size(); size > 0; --size) {
        if (key.bytes()[size - 1] != NameKey::terminator) continue;
        const auto found = by_key_.find(text.substr(0, size));
        if (found == by_key_.end()) continue;
        for (const std::string_view wanted : {view, std::string_view{}}) {
            const auto rule = std::ranges::find(found->second, wanted, &OwnRule::view);
            if (rule != found->second.end()) return &*rule;
        }
    }
    return nullptr;
}

Stored<void> OwnRules::save(const std::filesystem::path& path) const {
    StateWriter file{path, own_rules_format};
    for (const OwnRule& rule : all()) {
        Buffer block;
        append(block, rule.name.wire());
        block.push_back(rule.allows ? 1 : 0);
        append(block, as_bytes(rule.view));
        file.write(block);
    }
    return file.commit();
}

Stored<OwnRules> OwnRules::load(const std::filesystem::path& path) {
    OwnRules rules;
    auto file = StateReader::open(path, own_rules_format);
    if (!file && file.error().kind == StoreError::Kind::missing) return rules;
    if (!file) return std::unexpected(file.error());
    for (;;) {
        const auto block = file->next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return rules;

        FieldReader fields{*block};
        OwnRule rule{fields.name()};
        rule.allows = fields.u8() != 0;
        rule.view = as_text(fields.rest());
        if (!fields.ok() || !check_rule_name(rule.name)) return file->damaged("a rule is malformed");
        rules.set(rule);
    }
}

}  // namespace graftd::dns
