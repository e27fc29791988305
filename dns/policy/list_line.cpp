#include "dns/policy/list_line.hpp"

#include <algorithm>

#include "dns/text/character_set.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/address.hpp"

namespace graftd::dns {
namespace {

// Of Adblock rules and regular expressions.
constexpr CharacterSet rule_signs{R"(*^|$\/@;+[)"};

constexpr bool is_space(char character) noexcept {
    return character == ' ' || (character >= '\t' && character <= '\r');
}

void skip_spaces(std::string_view& text) noexcept {
    while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
}

bool take_prefix(std::string_view& text, std::string_view prefix) noexcept {
    if (!text.starts_with(prefix)) return false;
    text.remove_prefix(prefix.size());
    return true;
}

bool take_suffix(std::string_view& text, std::string_view suffix) noexcept {
    if (!text.ends_with(suffix)) return false;
    text.remove_suffix(suffix.size());
    return true;
}

// Empty at the end of the line, and where its comment begins.
std::string_view take_word(std::string_view& line) noexcept {
    skip_spaces(line);
    if (is_comment_line(line)) return {};
    const auto end = std::ranges::find_if(line, [](char next) { return is_space(next) || next == '#'; });
    const std::string_view word{line.begin(), end};
    line.remove_prefix(word.size());
    return word;
}

// "example.com##.banner" hides a part of a page. It must not pass for a name and a comment.
bool begins_page_filter(std::string_view rest) noexcept {
    return rest.size() > 1 && rest[0] == '#' && std::string_view{"#@?$%"}.contains(rest[1]);
}

OrCause<Name> parse_rule_name(std::string_view text) {
    std::string converted;
    if (!is_ascii(text)) [[unlikely]] {
        auto ascii = to_ascii_name(text);
        if (!ascii) return std::unexpected(std::move(ascii.error()));
        text = converted = std::move(*ascii);
    }
    if (text.contains('/')) return std::unexpected("only names can be blocked, not URLs");
    const auto name = Name::parse(text);
    if (!name) return std::unexpected(std::string{to_text(name.error())});
    if (name->is_root()) return std::unexpected(std::string{to_text(NameError::empty)});
    if (auto checked = check_rule_name(*name); !checked) return std::unexpected(std::move(checked.error()));
    return *name;
}

OrCause<LineUse> add_rule(StagedList& list, std::string_view text, Rule rule, bool cancels = false) {
    if (take_prefix(text, "*.")) {
        // Lists of such lines have no other for the name itself. In an Adblock rule the star is a pattern.
        rule.scope = rule.form == RuleForm::bare ? RuleScope::both : RuleScope::below;
        rule.form = RuleForm::wildcard;
    }
    const auto name = parse_rule_name(text);
    if (!name) return std::unexpected(name.error());
    rule.name = *name;
    cancels ? list.cancel(rule) : list.add(rule);
    return LineUse::used;
}

bool is_hosts_address(std::string_view word) noexcept {
    return word == "0" || IpAddress::parse(take_until(word, '%'));  // "fe80::1%lo0" names an interface
}

OrCause<LineUse> add_hosts(StagedList& list, std::string_view names) {
    OrCause<LineUse> outcome = LineUse::ignored;
    for (auto name = take_word(names); !name.empty(); name = take_word(names)) {
        if (is_boilerplate(name)) continue;
        auto added = add_rule(list, name, {.scope = RuleScope::name});
        if (outcome) outcome = std::move(added);
    }
    return outcome;
}

OrCause<LineUse> add_pattern(StagedList& list, std::string_view text) {
    auto pattern = parse_pattern(text);
    if (!pattern) return std::unexpected(std::move(pattern.error()));
    if (auto added = list.add(*pattern); !added) return std::unexpected(std::move(added.error()));
    return LineUse::used;
}

// "192.0.2.1", or "192.0.2." for all that begin so. As in AdGuard Home, it is for the addresses in an answer.
bool read_network(std::string_view text, Rule& rule) {
    if (text.empty() || text.find_first_not_of("0123456789.") != std::string_view::npos) return false;
    const bool is_open = text.ends_with('.');
    const auto address = IpAddress::parse(std::string{text} + (is_open ? "0" : ""));
    if (!address) return false;
    rule = {.scope = RuleScope::name,
            .effect = rule.effect,
            .form = RuleForm::adblock_tree,
            .trigger = Trigger::ip,
            .network = *address,
            .prefix_length = is_open ? 24U : 32U};
    return true;
}

// Nearly all are for a whole name or a whole tree, and need no pattern.
OrCause<LineUse> add_adblock_rule(StagedList& list, std::string_view text) {
    auto parsed = AdblockRule::parse(text);
    if (!parsed) return std::unexpected(std::move(parsed.error()));
    Rule rule{.effect = parsed->pattern.allows ? RuleEffect::allow : RuleEffect::block,
              .form = RuleForm::adblock_tree};
    std::string_view name = parsed->body;
    if (!take_prefix(name, "||") && take_prefix(name, "|")) {
        rule.scope = RuleScope::name;
        rule.form = RuleForm::adblock_name;
    }
    const bool has_beginning =
        name.size() < parsed->body.size() || (parsed->pattern.allows && !is_adblock_rule(name));
    if (name.ends_with("^*")) name.remove_suffix(1);
    const bool is_anchored = take_suffix(name, "|");
    const bool is_closed = take_suffix(name, "^") || is_anchored;
    if (has_beginning && !parsed->has_options() && read_network(name, rule)) {
        parsed->pattern.cancels ? list.cancel(rule) : list.add(rule);
        return LineUse::used;
    }
    // "||ads." means every name that begins so.
    const bool has_end = is_closed || (!name.ends_with('.') && name.contains('.'));
    if (parsed->has_options() || !has_beginning || !has_end || is_adblock_rule(name))
        return add_pattern(list, text);
    return add_rule(list, name, rule, parsed->pattern.cancels);
}

// `local=/a/b/`, `server=/a/` and `address=/a/ADDRESS`, from after the first slash.
OrCause<LineUse> add_dnsmasq_rules(StagedList& list, std::string_view option, std::string_view text) {
    text = text.substr(0, std::ranges::find_if(text, is_space) - text.begin());
    const std::size_t last_slash = text.rfind('/');
    if (last_slash == std::string_view::npos) return std::unexpected("the names must end with a slash");
    const std::string_view target = text.substr(last_slash + 1);

    Rule rule;
    if (option == "address") {
        if (!target.empty() && target != "#" && !is_hosts_address(target))
            return std::unexpected(excerpt(target) + " is no address");
    } else if (target == "#") {
        rule = {.effect = RuleEffect::allow, .form = RuleForm::adblock_tree};  // "ask the usual servers"
    } else if (!target.empty()) {
        return std::unexpected("it forwards and does not block: that takes a [[forward]]");
    }
    OrCause<LineUse> outcome = std::unexpected("it has no name");
    bool is_first = true;
    for (std::string_view names = text.substr(0, last_slash); !names.empty();) {
        std::string_view name = take_until(names, '/');
        take_prefix(name, ".");
        // Here too a star leaves the name itself alone.
        auto added = add_rule(
            list, name,
            name.starts_with("*.") ? Rule{.effect = rule.effect, .form = RuleForm::adblock_tree} : rule);
        if (std::exchange(is_first, false) || outcome) outcome = std::move(added);
    }
    return outcome;
}

// Takes a word, or what is between quotes.
std::string_view take_unbound_value(std::string_view& text) noexcept {
    skip_spaces(text);
    if (text.empty() || (text.front() != '"' && text.front() != '\'')) return take_word(text);
    const char quote = text.front();
    text.remove_prefix(1);
    return take_until(text, quote);
}

OrCause<LineUse> add_unbound_zone(StagedList& list, std::string_view text) {
    static constexpr auto blocking = std::to_array<std::string_view>(
        {"always_null", "always_nxdomain", "always_nodata", "always_refuse", "always_deny", "static",
         "refuse", "deny", "redirect", "inform_deny", "inform_redirect"});
    const std::string_view name = take_unbound_value(text);
    const std::string_view type = take_unbound_value(text);
    if (std::ranges::count(blocking, type) > 0) return add_rule(list, name, {});
    // It only holds the local-data that follows.
    if (type == "transparent" || type == "typetransparent") return LineUse::ignored;
    if (type == "always_transparent")
        return add_rule(list, name, {.effect = RuleEffect::allow, .form = RuleForm::adblock_tree});
    return std::unexpected("a local-zone of the type " + excerpt(type) + " neither blocks nor allows");
}

OrCause<LineUse> add_unbound_data(StagedList& list, std::string_view text) {
    std::string_view record = take_unbound_value(text);
    const std::string_view name = take_word(record);
    for (auto word = take_word(record); !word.empty(); word = take_word(record)) {
        if (!is_keyword(word, "A") && !is_keyword(word, "AAAA")) continue;
        if (!is_hosts_address(take_word(record))) break;
        return is_boilerplate(name) ? LineUse::ignored : add_rule(list, name, {.scope = RuleScope::name});
    }
    return std::unexpected("only local-data with an address blocks a name");
}

// Nothing for a line that is of neither program's configuration.
std::optional<OrCause<LineUse>> add_directive(StagedList& list, std::string_view line) {
    skip_spaces(line);
    if (!line.starts_with("local") && !line.starts_with("server") && !line.starts_with("address")) [[likely]]
        return std::nullopt;
    const std::size_t end = std::min(line.find_first_of("=:"), line.size());
    const std::string_view option = line.substr(0, end);
    std::string_view rest = line.substr(end);
    if ((option == "local" || option == "server" || option == "address") && take_prefix(rest, "=/"))
        return add_dnsmasq_rules(list, option, rest);
    if (!take_prefix(rest, ":")) return std::nullopt;
    if (option == "local-zone") return add_unbound_zone(list, rest);
    if (option == "local-data") return add_unbound_data(list, rest);
    if (option == "server" && is_comment_line(rest)) return LineUse::ignored;
    return std::nullopt;
}

OrCause<LineUse> add_words(StagedList& list, std::string_view line) {
    if (auto outcome = add_directive(list, line)) return std::move(*outcome);
    std::string_view first = take_word(line);
    if (first.empty()) return LineUse::ignored;
    if (begins_page_filter(line)) return std::unexpected("it filters a page's content, not a name");

    if (std::string_view rest = line; !take_word(rest).empty()) {
        if (is_hosts_address(first)) return add_hosts(list, line);
        return std::unexpected("expected one name, an Adblock rule, or an address and names");
    }
    if (rule_signs.meets(first)) {
        if (is_pihole_regex(first)) return add_pattern(list, first);
        if (is_adblock_rule(first)) return add_adblock_rule(list, first);
    }
    if (is_boilerplate(first)) return LineUse::ignored;
    const bool is_marked = take_prefix(first, ".");
    // Or the one word of an error page would be a rule.
    const bool is_lone = !first.substr(0, first.size() - 1).contains('.');
    if (is_lone && !is_marked && parse_rule_name(first) && parse_rule_name(first)->parent().is_root())
        return std::unexpected("a lone word is not taken for a name (a top-level domain is written *.NAME)");
    return add_rule(list, first, {});
}

}  // namespace

bool is_boilerplate(std::string_view name) noexcept {
    static constexpr auto names = std::to_array<std::string_view>(
        {"localhost", "localhost.localdomain", "localhost4", "localhost4.localdomain4", "localhost6",
         "localhost6.localdomain6", "local", "broadcasthost", "ip6-localhost", "ip6-loopback", "ip6-localnet",
         "ip6-mcastprefix", "ip6-allnodes", "ip6-allrouters", "ip6-allhosts", "0.0.0.0"});
    take_suffix(name, ".");
    return std::ranges::any_of(names, [&](std::string_view known) { return is_keyword(name, known); });
}

bool is_comment_line(std::string_view line) noexcept {
    skip_spaces(line);
    if (line.empty() || line[0] == '#' || line[0] == '!' || line[0] == ';') return true;
    constexpr std::string_view adblock_title = "[Adblock";
    return line.starts_with("//") || is_keyword(line.substr(0, adblock_title.size()), adblock_title);
}

bool names_a_local_host(std::string_view line) noexcept {
    std::string_view first = take_word(line);
    if (first.starts_with("address=/")) {
        first.remove_prefix(first.rfind('/') + 1);
    } else if (first.starts_with("local-data:")) {
        for (auto word = take_word(line); !word.empty(); word = take_word(line)) first = word;
        if (!take_suffix(first, "\"")) take_suffix(first, "'");
    }
    // Nearly every line of a blocklist is passed over here.
    if (!first.starts_with("1") && !first.starts_with('f')) return false;
    if (first.starts_with("127.") || first.starts_with("fe") || first.starts_with("ff")) return false;
    const auto address = IpAddress::parse(first);
    return address && is_private(*address) && !is_boilerplate(take_word(line));
}

OrCause<LineUse> add_list_line(StagedList& list, std::string_view line) {
    if (is_ascii(line)) [[likely]] {
        return add_words(list, line);
    }
    // What was copied from a web page has these for spaces.
    constexpr std::string_view no_break_space = "\xc2\xa0";
    std::string spaced;
    while (!line.empty()) {
        const std::size_t size = std::min(line.find(no_break_space), line.size());
        spaced.append(line.substr(0, size)).push_back(' ');
        line.remove_prefix(size);
        take_prefix(line, no_break_space);
    }
    return add_words(list, spaced);
}

}  // namespace graftd::dns
