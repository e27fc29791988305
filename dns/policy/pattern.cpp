#include "dns/policy/pattern.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/text/scalars.hpp"

namespace graftd::dns {
namespace {

bool has_any_of(std::string_view text, std::string_view characters) noexcept {
    return text.find_first_of(characters) != std::string_view::npos;
}

bool is_between_slashes(std::string_view text) noexcept {
    return text.size() > 2 && text.starts_with('/') && text.ends_with('/');
}

OrCause<> read_types(std::string_view text, char separator, bool are_excluded, Pattern& pattern) {
    if (text.empty()) return std::unexpected("the list of types is empty");
    while (!text.empty()) {
        const std::string_view word = take_until(text, separator);
        const bool is_negated = word.starts_with('~');
        const auto type = parse_type(word.substr(is_negated ? 1 : 0));
        if (!type) return std::unexpected(excerpt(word) + " is no type of record");
        (is_negated || are_excluded ? pattern.other_types : pattern.types).push_back(*type);
    }
    return {};
}

OrCause<> read_adblock_option(std::string_view option, Pattern& pattern) {
    std::string_view value = option;
    const std::string_view name = take_until(value, '=');
    if (name == "dnstype") return read_types(value, '|', false, pattern);
    if (name == "denyallow" && !value.empty()) {
        while (!value.empty()) {
            const std::string_view word = take_until(value, '|');
            const auto domain = Name::parse(word);
            if (!domain || domain->is_root() || !check_rule_name(*domain))
                return std::unexpected(excerpt(word) + " is no domain");
            pattern.exempt.push_back(*domain);
        }
    } else if (option == "important") {
        pattern.is_important = true;
    } else if (option != "all") {
        // Any other narrows the rule to requests that a resolver cannot tell from the rest.
        return std::unexpected("the option " + excerpt(option) + " is not supported");
    }
    return {};
}

// In a name, only its end is a separator.
OrCause<std::string> regex_of_mask(std::string_view mask, bool may_match_all) {
    static constexpr auto beginnings = std::to_array<std::pair<std::string_view, std::string_view>>(
        {{"||", R"((?:^|\.))"}, {"|", "^"}, {"://", "^"}, {"", ""}});
    const auto& [mark, meaning] =
        *std::ranges::find_if(beginnings, [&](const auto& each) { return mask.starts_with(each.first); });
    mask.remove_prefix(mark.size());
    const std::size_t size = mask.find_last_not_of("^|") + 1;

    std::string regex{meaning};
    std::size_t literals = 0;
    for (const char character : mask.substr(0, size)) {
        if (character == '/') return std::unexpected("only names can be blocked, not URLs");
        if (character != '*' && character != '.' && !is_host_character(static_cast<std::uint8_t>(character)))
            return std::unexpected(
                "a pattern may have only letters, digits, dots, -, _ and *; a regular expression goes "
                "between slashes");
        if (character != '*') ++literals;
        if (character == '*' || character == '.') regex += character == '*' ? '.' : '\\';
        regex += character;
    }
    constexpr std::size_t fewest_literals = 3;
    if (literals < fewest_literals && !may_match_all)
        return std::unexpected("the pattern would match too many names");
    return size < mask.size() ? regex + '$' : regex;
}

OrCause<Pattern> parse_pihole_regex(std::string_view text) {
    Pattern pattern{.text = std::string{text}};
    pattern.regex = take_until(text, ';');
    while (!text.empty()) {
        std::string_view value = take_until(text, ';');
        const std::string_view name = take_until(value, '=');
        if (name == "invert") {
            pattern.is_inverted = true;
        } else if (name != "querytype") {
            return std::unexpected("the option " + excerpt(name) + " is not supported");
        } else if (auto read = read_types(value.substr(value.starts_with('!') ? 1 : 0), ',',
                                          value.starts_with('!'), pattern);
                   !read) {
            return std::unexpected(std::move(read.error()));
        }
    }
    return pattern;
}

}  // namespace

bool Pattern::is_for(NameView name, RrType type) const noexcept {
    return (types.empty() || std::ranges::count(types, type) > 0) &&
           std::ranges::count(other_types, type) == 0 &&
           std::ranges::none_of(exempt, [&](NameView domain) { return name.is_within(domain); });
}

OrCause<AdblockRule> AdblockRule::parse(std::string_view text) {
    AdblockRule rule{.pattern = {.allows = text.starts_with("@@")}};
    const std::string_view rest = text.substr(rule.pattern.allows ? 2 : 0);
    rule.body = is_between_slashes(rest) ? rest : rest.substr(0, rest.rfind('$'));
    std::string_view options = rest.substr(std::min(rule.body.size() + 1, rest.size()));

    rule.pattern.text = text.substr(0, text.size() - rest.size() + rule.body.size());
    for (char separator = '$'; !options.empty();) {
        const std::string_view option = take_until(options, ',');
        if (option == "badfilter") {
            rule.pattern.cancels = true;
            continue;
        }
        if (auto read = read_adblock_option(option, rule.pattern); !read)
            return std::unexpected(std::move(read.error()));
        rule.pattern.text.append(1, std::exchange(separator, ',')).append(option);
    }
    return rule;
}

bool AdblockRule::has_options() const noexcept {
    return pattern.is_important || !pattern.types.empty() || !pattern.other_types.empty() ||
           !pattern.exempt.empty();
}

bool is_adblock_rule(std::string_view word) noexcept {
    return word.starts_with("@@") || word.starts_with('/') || word.starts_with("://") ||
           has_any_of(word.substr(word.starts_with("*.") ? 1 : 0), "*^|$");
}

// A stray line such as "[section]" is a sound expression too, and would block nearly every name. So there
// must be an anchor or an escaped dot, and nothing that cannot occur in a name.
bool is_pihole_regex(std::string_view word) noexcept {
    const std::string_view regex = word.substr(0, word.find(';'));
    if (regex.starts_with('|') || regex.ends_with('^') || regex.contains("^$") ||
        has_any_of(regex, "\"'<>=&%/@#~`"))
        return false;
    const bool has_options = word.contains(";querytype=") || word.contains(";invert");
    // In an Adblock mask, a star that follows a dot stands for whole labels or has an anchor with it.
    const std::size_t any = regex.find(".*");
    const bool has_any_within = any != std::string_view::npos && any + 2 < regex.size() &&
                                regex[any + 2] != '.' && !has_any_of(regex, "|^$") && !regex.starts_with('*');
    return has_options || has_any_within || regex.contains("[0-9]") || regex.contains("[a-z") ||
           regex.starts_with('^') || regex.ends_with('$') || regex.contains("\\.") || regex.contains("(^") ||
           regex.contains("$)") || regex.starts_with(".*") || regex.starts_with(".+");
}

OrCause<Pattern> parse_pattern(std::string_view text) {
    if (text.size() > Pattern::max_size)
        return std::unexpected(fmt::format("the pattern is over the limit of {} bytes", Pattern::max_size));
    if (!std::ranges::all_of(text, [](char each) { return each > ' ' && each <= '~'; }))
        return std::unexpected("a pattern must be in ASCII, with international names in their xn-- form");
    if (is_pihole_regex(text)) return parse_pihole_regex(text);

    auto rule = AdblockRule::parse(text);
    if (!rule) return std::unexpected(std::move(rule.error()));
    Pattern& pattern = rule->pattern;
    const bool is_narrowed =
        !pattern.types.empty() || !pattern.other_types.empty() || !pattern.exempt.empty();
    auto regex = is_between_slashes(rule->body) ? std::string{rule->body.substr(1, rule->body.size() - 2)}
                                                : regex_of_mask(rule->body, is_narrowed);
    if (!regex) return std::unexpected(std::move(regex.error()));
    pattern.regex = std::move(*regex);
    return std::move(pattern);
}

}  // namespace graftd::dns
