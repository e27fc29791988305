#include "dns/policy/rule_match.hpp"

#include <fmt/format.h>

namespace graftd::dns {
namespace {

using namespace list_layout;

// Each is one record, after its length.
constexpr std::array<std::uint8_t, 2 + 4> null_ipv4{0, 4};
constexpr std::array<std::uint8_t, 2 + 16> null_ipv6{0, 16};
// Both names are the root, and of the five numbers only the last, the minimum, is not zero.
constexpr auto blocking_soa = [] {
    std::array<std::uint8_t, 2 + 2 + 5 * sizeof(std::uint32_t)> packed{};
    store_u16(packed.data(), packed.size() - 2);
    store_u32(&packed[packed.size() - sizeof(std::uint32_t)], blocked_ttl);
    return packed;
}();

void add_negative(const RuleMatch& rule, NameView asked, Rcode rcode, Reply& reply) noexcept {
    reply.rcode = rcode;
    if (rule.trigger != Trigger::qname) return add_policy_soa(asked.parent(), reply);
    add_policy_soa(rule.scope == RuleScope::name ? rule.name.parent() : rule.name, reply);
}

void add_null(const RuleMatch& rule, NameView asked, RrType type, Reply& reply) noexcept {
    if (type != RrType::a && type != RrType::aaaa) return add_negative(rule, asked, Rcode::noerror, reply);
    const RdataList address{type == RrType::a ? Bytes{null_ipv4} : Bytes{null_ipv6}};
    reply.add(Section::answer, {asked, type, blocked_ttl, address, {}});
}

std::optional<NameView> add_local_data(const RuleMatch& rule, NameView asked, RrType type,
                                       Reply& reply) noexcept {
    const trie::Leaf* leaf = find_local_data(rule.rules.chain, rule.scope, RrType::cname);
    if (leaf == nullptr) leaf = find_local_data(rule.rules.chain, rule.scope, type);
    if (leaf == nullptr) {
        add_negative(rule, asked, Rcode::noerror, reply);
        return std::nullopt;
    }
    const LocalData data = LocalData::read(leaf->value());
    RRsetView rrset{asked, data.type, data.ttl, data.records, {}};

    // In a target, a leading * stands for the whole name that was asked for.
    if (data.type == RrType::cname && rrset.target().is_wildcard()) {
        const auto target = replace_suffix(asked, NameView{}, rrset.target().parent());
        if (!target) {
            reply.rcode = Rcode::yxdomain;
            return std::nullopt;
        }
        rrset.records = reply.keep_record(target->wire());
        if (rrset.records.empty()) return std::nullopt;  // the reply is full, and has said so
    }
    reply.add(Section::answer, rrset);
    if (data.type != RrType::cname || type == RrType::cname || type == RrType::any) return std::nullopt;
    return rrset.target();
}

RuleText with_address_mask(RuleText text, const IpAddress& address, unsigned prefix_length) noexcept {
    const Bytes octets = address.bytes().first(prefix_length / 8);
    for (std::size_t index = 0; index < octets.size(); ++index) {
        const fmt::format_int number{octets[index]};
        text.add({number.data(), number.size()});
        text.add(index + 1 == address.bytes().size() ? "^" : ".");
    }
    return text;
}

}  // namespace

void add_policy_soa(NameView zone, Reply& reply) noexcept {
    reply.add(Section::authority, {zone, RrType::soa, blocked_ttl, RdataList{blocking_soa}, {}});
}

bool RuleMatch::rewrites() const noexcept {
    return action == RuleAction::local_data && find_local_data(rules.chain, scope, RrType::cname) != nullptr;
}

// IPv6 has "zz" in place of its longest run of zeros, as RFC 5952 has "::".
RuleText address_trigger_text(Trigger trigger, const IpAddress& network, unsigned prefix_length) noexcept {
    const Bytes octets = network.bytes();
    const std::size_t width = network.is_v4() ? 1 : 2;
    const std::size_t count = octets.size() / width;
    const auto part = [&](std::size_t index) -> unsigned {
        return width == 1 ? octets[index] : load_u16(&octets[2 * index]);
    };
    std::size_t zeros = 1;
    std::size_t zeros_end = 0;
    for (std::size_t index = 0, run = 0; index < count && width == 2; ++index) {
        run = part(index) == 0 ? run + 1 : 0;
        if (run > zeros) std::tie(zeros, zeros_end) = std::pair{run, index + 1};
    }
    RuleText text;
    text.add_number(prefix_length);
    for (std::size_t end = count; end > 0; end -= end == zeros_end ? zeros : 1) {
        text.add(".");
        end == zeros_end ? text.add("zz") : text.add_number(part(end - 1), width == 1 ? 10 : 16);
    }
    text.add(".");
    text.add(trigger_labels[std::to_underlying(trigger)]);
    return text;
}

RuleText RuleMatch::text() const noexcept {
    const Mark mark = rules.mark(scope);
    const bool is_adblock = mark.form == RuleForm::adblock_tree || mark.form == RuleForm::adblock_name;
    if (is_by_address(trigger) && !is_adblock)
        return address_trigger_text(trigger, Subnet{address, prefix_length}.base(), prefix_length);
    RuleText text;
    text.add(pattern);
    if (!pattern.empty()) return text;
    if (is_adblock && mark.effect == RuleEffect::allow) text.add("@@");
    if (is_adblock) text.add(mark.form == RuleForm::adblock_tree ? "||" : "|");
    if (mark.form == RuleForm::wildcard) text.add(name.is_root() ? "*" : "*.");

    if (is_by_address(trigger)) return with_address_mask(text, address, prefix_length);

    const Name folded = lower_case(name);
    for (NameView rest = folded; !rest.is_root(); rest = rest.parent()) {
        text.add(as_text(rest.first_label()));
        if (!rest.parent().is_root()) text.add(".");
    }
    if (is_adblock) text.add("^");
    if (trigger == Trigger::nsdname) text.add(".rpz-nsdname");
    return text;
}

std::optional<NameView> RuleMatch::answer(NameView asked, RrType type, Reply& reply) const noexcept {
    std::optional<NameView> target;
    switch (action) {
        case RuleAction::allow: return std::nullopt;
        case RuleAction::nxdomain: add_negative(*this, asked, Rcode::nxdomain, reply); break;
        case RuleAction::no_data: add_negative(*this, asked, Rcode::noerror, reply); break;
        case RuleAction::null: add_null(*this, asked, type, reply); break;
        case RuleAction::local_data: target = add_local_data(*this, asked, type, reply); break;
        case RuleAction::tcp_only:
            reply.clear();
            reply.truncated = true;
            return std::nullopt;
        case RuleAction::refuse:
        case RuleAction::drop: reply.fail(Rcode::refused, Ede::blocked, {}); break;
    }
    // RFC 8914 sections 4.5 and 4.16.
    const bool is_forged = action == RuleAction::local_data;
    const RuleText written = text();
    reply.explain(is_forged ? Ede::forged_answer : Ede::blocked,
                  {is_forged ? "rewritten" : "blocked", " by list ", list, ", rule ", written.view()});
    reply.list = list;
    const RdataList kept = reply.keep_record(as_bytes(written.view()));
    reply.rule = kept.empty() ? "" : as_text(kept.front());
    return target;
}

}  // namespace graftd::dns
