#include "dns/policy/rpz.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/text/record_syntax.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/rdata.hpp"

namespace graftd::dns {
namespace {

constexpr std::string_view reserved_prefix = "rpz-";

// The last label, if it is one of those that RPZ gives a meaning; else empty.
std::string_view reserved_label(NameView name) noexcept {
    const std::string_view label = as_text(name.suffix(1).first_label());
    return is_keyword(label.substr(0, reserved_prefix.size()), reserved_prefix) ? label : std::string_view{};
}

OrCause<RuleEffect> effect_of(const RecordView& record, NameView trigger) {
    if (record.type == RrType::ns || record.type == RrType::soa || record.type == RrType::dname) {
        return std::unexpected(to_text(record.type) + " cannot be the data of a rule");
    }
    if (record.type != RrType::cname) return RuleEffect::local_data;

    const NameView target{record.rdata};
    if (target.is_root()) return RuleEffect::block;
    if (target.is_wildcard() && target.parent().is_root()) return RuleEffect::no_data;
    if (target == trigger && !trigger.is_wildcard()) return RuleEffect::allow;  // the first form of passthru

    const std::string_view special = reserved_label(target);
    if (special.empty()) return RuleEffect::local_data;
    if (is_keyword(special, "rpz-passthru")) return RuleEffect::allow;
    if (is_keyword(special, "rpz-drop")) return RuleEffect::drop;
    if (is_keyword(special, "rpz-tcp-only")) return RuleEffect::tcp_only;
    return std::unexpected("the action " + excerpt(special) + " is not supported");
}

bool is_signing(RrType type) noexcept {
    return type == RrType::rrsig || type == RrType::nsec || type == RrType::nsec3;
}

// The length of the prefix, and then the parts of the address from last to first. In IPv6, "zz" stands for
// "::".
OrCause<> read_trigger_network(NameView name, Rule& rule) {
    std::vector<std::string_view> parts;
    for (NameView rest = name.parent(); !rest.is_root(); rest = rest.parent())
        parts.insert(parts.begin(), as_text(rest.first_label()));
    const auto is_gap = [](std::string_view part) { return is_keyword(part, "zz"); };
    const bool is_v4 = parts.size() == 4 && std::ranges::none_of(parts, is_gap);
    std::string text;
    for (const std::string_view part : parts) {
        if (!text.empty() && !text.ends_with(':')) text += is_v4 ? '.' : ':';
        text += is_gap(part) ? (text.empty() ? "::" : ":") : part;
    }
    const auto is_plain = [](std::uint8_t byte) { return is_host_character(byte); };
    const bool has_plain_parts =
        std::ranges::all_of(parts, [&](auto part) { return std::ranges::all_of(as_bytes(part), is_plain); });
    const auto address = has_plain_parts ? IpAddress::parse(text) : std::nullopt;
    if (!address) return std::unexpected("a trigger by address is written as in 24.0.2.0.192.rpz-ip");

    const std::string_view digits = as_text(name.first_label());
    unsigned length = 0;
    const bool is_number = std::from_chars(digits.begin(), digits.end(), length).ptr == digits.end();
    const unsigned mapping_bits = !is_v4 && address->is_v4() ? 96 : 0;
    if (!is_number || length <= mapping_bits || length - mapping_bits > 8 * address->bytes().size())
        return std::unexpected(excerpt(digits) + " is no length of a prefix of " + to_text(*address));
    rule.network = *address;
    rule.prefix_length = length - mapping_bits;
    if (Subnet{*address, rule.prefix_length}.base() == *address) return {};
    return std::unexpected(fmt::format("{} has bits set past its prefix of {}", to_text(*address), length));
}

OrCause<> read_trigger(NameView owner, Rule& rule) {
    Name name = owner;
    if (const std::string_view kind = reserved_label(owner); !kind.empty()) {
        const auto* const known =
            std::ranges::find_if(trigger_labels, [&](auto label) { return is_keyword(kind, label); });
        if (known == trigger_labels.end()) return std::unexpected(excerpt(kind) + " is no kind of trigger");
        rule.trigger = static_cast<Trigger>(known - trigger_labels.begin());
        name = replace_suffix(owner, owner.suffix(1), NameView{}).value();
        if (name.is_root()) return std::unexpected("the trigger is empty");
    }
    if (is_by_address(rule.trigger)) return read_trigger_network(name, rule);
    rule.name = name.is_wildcard() ? name.parent() : name.view();
    if (name.is_wildcard()) std::tie(rule.scope, rule.form) = std::pair{RuleScope::below, RuleForm::wildcard};
    return check_rule_name(rule.name);
}

// Nothing for a record that only makes the zone a zone.
OrCause<std::optional<Rule>> rule_of(const RecordView& record, NameView apex) {
    if (!record.owner.is_within(apex))
        return std::unexpected("the name is outside the zone " + to_text(apex));
    if (record.owner == apex || is_signing(record.type)) return std::nullopt;

    const Name trigger = *replace_suffix(record.owner, apex, NameView{});
    Rule rule{.scope = RuleScope::name};
    if (auto read = read_trigger(trigger, rule); !read) return std::unexpected(std::move(read.error()));
    const auto effect = effect_of(record, trigger);
    if (!effect) return std::unexpected(effect.error());
    rule.effect = *effect;
    return rule;
}

}  // namespace

OrCause<LineUse> add_rpz_record(StagedList& list, const RecordView& record) {
    if (record.type == RrType::soa && record.owner == list.summary.apex.view()) {
        list.summary.soa.assign(record.rdata.begin(), record.rdata.end());
    }
    const auto found = rule_of(record, list.summary.apex);
    if (!found) return std::unexpected(found.error());
    if (!*found) return LineUse::ignored;

    const Rule& rule = **found;
    if (rule.effect != RuleEffect::local_data) {
        list.add(rule);
    } else if (auto added = list.add_local_data(rule, record); !added) {
        return std::unexpected(std::move(added.error()));
    }
    return LineUse::used;
}

OrCause<> add_transferred_record(BuiltList& built, const RecordView& record) try {
    ListSummary& list = built.list.summary;
    const OrCause<LineUse> outcome = add_rpz_record(built.list, record);
    if (outcome) {
        ++(*outcome == LineUse::used ? list.counts.used : list.counts.ignored);
        return {};
    }
    ++list.counts.unusable;
    if (built.examples.size() < max_unusable_examples) {
        built.examples.push_back(
            {"blocklist " + list.name, 0,
             fmt::format("{}: {}", to_text(record.owner, record.type), outcome.error())});
    }
    return {};
} catch (const std::length_error& limit) {
    return std::unexpected(limit.what());
}

OrCause<> remove_transferred_record(StagedList& list, const RecordView& record) {
    if (record.type == RrType::soa && record.owner == list.summary.apex.view() &&
        (list.summary.soa.empty() || SoaView{record.rdata}.serial() != SoaView{list.summary.soa}.serial()))
        return std::unexpected("the change is to another version than ours");

    ListCounts& counts = list.summary.counts;
    const auto found = rule_of(record, list.summary.apex);
    std::uint64_t& count = !found ? counts.unusable : *found ? counts.used : counts.ignored;
    bool is_there = count > 0;
    if (is_there && found && *found) {
        const Rule& rule = **found;
        is_there =
            rule.effect == RuleEffect::local_data ? list.remove_local_data(rule, record) : list.remove(rule);
    }
    if (!is_there) return std::unexpected(to_text(record.owner, record.type) + " is not among the rules");
    --count;
    return {};
}

std::optional<Rule> rule_in(const RecordView& record, NameView apex) {
    return rule_of(record, apex).value_or(std::nullopt);
}

bool is_zone_line(std::string_view line) {
    Lexer lexer;
    if (!lexer.add_line(line) || lexer.tokens().size() < 2) return false;
    Tokens tokens = lexer.tokens();
    const Token& first = tokens.front();
    if (is_keyword(first.text, "$TTL") || is_keyword(first.text, "$ORIGIN")) return true;

    if (!first.spaced) tokens = tokens.subspan(1);
    const auto head = take_record_head(tokens);
    if (!head) return false;
    // Prose may well have a word that names a type, but hardly that type's data after it.
    Buffer rdata;
    return head->type == RrType::soa || parse_rdata(head->type, tokens, NameView{}, rdata).has_value();
}

OrCause<LineUse> RpzFile::add_entry(Tokens tokens) {
    if (tokens.empty()) return LineUse::ignored;
    const Token& first = tokens.front();
    if (first.spaced) return add_record(tokens);
    if (first.text.starts_with('$')) return add_directive(tokens);

    owner_.reset();
    const auto owner = parse_international(first.text);
    if (!owner) return std::unexpected(owner.error());
    owner_ = *owner;
    return add_record(tokens.subspan(1));
}

OrCause<Name> RpzFile::parse_international(std::string_view text) const {
    const NameView origin = origin_ ? origin_->view() : NameView{};
    if (is_ascii(text)) return parse_name(text, origin);
    const bool is_wildcard = text.starts_with("*.");
    const auto ascii = to_ascii_name(text.substr(is_wildcard ? 2 : 0));
    if (!ascii) return std::unexpected(ascii.error());
    return parse_name((is_wildcard ? "*." : "") + *ascii, origin);
}

OrCause<LineUse> RpzFile::add_directive(Tokens tokens) {
    const std::string_view directive = tokens.front().text;
    if (tokens.size() == 2 && is_keyword(directive, "$TTL")) {
        const auto ttl = parse_ttl(tokens[1].text);
        if (!ttl) return std::unexpected(ttl.error());
        default_ttl_ = *ttl;
        return LineUse::ignored;
    }
    if (tokens.size() != 2 || !is_keyword(directive, "$ORIGIN")) {
        return std::unexpected("the only directives in a list are $ORIGIN NAME and $TTL DURATION");
    }
    const auto origin = parse_international(tokens[1].text);
    if (!origin) return std::unexpected(origin.error());
    if (!origin_ && !has_records_) owner_ = list_.summary.apex = *origin;
    origin_ = *origin;
    return LineUse::ignored;
}

OrCause<LineUse> RpzFile::add_record(Tokens tokens) {
    if (!owner_) return std::unexpected("it belongs to the bad name before it");
    const auto head = take_record_head(tokens);
    if (!head) return std::unexpected(head.error());
    if (head->type == RrType::soa && !has_records_) {
        list_.summary.apex = *owner_;
        if (!origin_) origin_ = owner_;
    }
    has_records_ = true;

    if (auto parsed = parse_rdata(head->type, tokens, origin_.value_or(Name{}), rdata_); !parsed) {
        return std::unexpected(std::move(parsed.error().cause));
    }
    const std::uint32_t ttl = head->ttl.value_or(default_ttl_);
    return add_rpz_record(list_, {*owner_, head->type, ttl > max_record_ttl ? 0 : ttl, rdata_});
}

}  // namespace graftd::dns
