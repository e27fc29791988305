#include "dns/policy/rule_match.hpp"

#include "dns/policy/list_layout.hpp"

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

void add_negative(const RuleMatch& rule, Rcode rcode, Reply& reply) noexcept {
    reply.rcode = rcode;
    add_policy_soa(rule.scope == RuleScope::name ? rule.name.parent() : rule.name, reply);
}

void add_null(const RuleMatch& rule, NameView asked, RrType type, Reply& reply) noexcept {
    if (type != RrType::a && type != RrType::aaaa) return add_negative(rule, Rcode::noerror, reply);
    const RdataList address{type == RrType::a ? Bytes{null_ipv4} : Bytes{null_ipv6}};
    reply.add(Section::answer, {asked, type, blocked_ttl, address, {}});
}

std::optional<NameView> add_local_data(const RuleMatch& rule, NameView asked, RrType type,
                                       Reply& reply) noexcept {
    const trie::Leaf* leaf = find_local_data(rule.chain, rule.scope, RrType::cname);
    if (leaf == nullptr) leaf = find_local_data(rule.chain, rule.scope, type);
    if (leaf == nullptr) {
        add_negative(rule, Rcode::noerror, reply);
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

}  // namespace

void add_policy_soa(NameView zone, Reply& reply) noexcept {
    reply.add(Section::authority, {zone, RrType::soa, blocked_ttl, RdataList{blocking_soa}, {}});
}

bool RuleMatch::rewrites() const noexcept {
    return action == RuleAction::local_data && find_local_data(chain, scope, RrType::cname) != nullptr;
}

RuleText RuleMatch::text() const noexcept {
    const Mark mark = Mark::in(chain, scope);
    const bool is_adblock = mark.form == RuleForm::adblock_tree || mark.form == RuleForm::adblock_name;
    RuleText text;
    if (is_adblock && mark.effect == RuleEffect::allow) text.add("@@");
    if (is_adblock) text.add(mark.form == RuleForm::adblock_tree ? "||" : "|");
    if (mark.form == RuleForm::wildcard) text.add(name.is_root() ? "*" : "*.");

    const Name folded = lower_case(name);
    for (NameView rest = folded; !rest.is_root(); rest = rest.parent()) {
        text.add(as_text(rest.first_label()));
        if (!rest.parent().is_root()) text.add(".");
    }
    if (is_adblock) text.add("^");
    return text;
}

std::optional<NameView> RuleMatch::answer(NameView asked, RrType type, Reply& reply) const noexcept {
    std::optional<NameView> target;
    switch (action) {
        case RuleAction::allow: return std::nullopt;
        case RuleAction::nxdomain: add_negative(*this, Rcode::nxdomain, reply); break;
        case RuleAction::no_data: add_negative(*this, Rcode::noerror, reply); break;
        case RuleAction::null: add_null(*this, asked, type, reply); break;
        case RuleAction::local_data: target = add_local_data(*this, asked, type, reply); break;
        case RuleAction::refuse:
        case RuleAction::drop: reply.fail(Rcode::refused, Ede::blocked, {}); break;
    }
    // RFC 8914 sections 4.5 and 4.16.
    const bool is_forged = action == RuleAction::local_data;
    reply.explain(is_forged ? Ede::forged_answer : Ede::blocked,
                  {is_forged ? "rewritten" : "blocked", " by list ", list, ", rule ", text().view()});
    return target;
}

}  // namespace graftd::dns
