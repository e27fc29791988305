#include "dns/zone/update_script.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/text/characters.hpp"
#include "dns/text/line_reader.hpp"
#include "dns/text/record_syntax.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

using Kind = ZoneStep::Kind;

// They say how nsupdate is to reach a server, or what it is to print.
constexpr std::array idle_commands{"send",  "server", "local",  "key",   "gsstsig",    "oldgsstsig",
                                   "realm", "show",   "answer", "debug", "check-names"};

// Takes the next token if it is this word.
bool take(Tokens& tokens, std::string_view word) noexcept {
    if (tokens.empty() || !is_keyword(tokens.front().text, word)) return false;
    tokens = tokens.subspan(1);
    return true;
}

std::optional<std::uint32_t> take_ttl(Tokens& tokens) noexcept {
    const auto ttl = tokens.empty() ? std::nullopt : parse_duration(tokens.front().text);
    if (ttl) tokens = tokens.subspan(1);
    return ttl;
}

bool is_remark(std::string_view line) noexcept {
    const std::size_t start = line.find_first_not_of(" \t");
    return start != std::string_view::npos && line[start] == '#';
}

// nsupdate takes every name as absolute, with or without its final dot. Nobody means a top-level domain by
// "www", so here a lone label, and "@", are relative to the zone.
class ScriptReader {
public:
    ScriptReader(NameView apex, ZoneChange& change) noexcept : apex_{apex}, change_{change} {}

    OrCause<> read_command(Tokens tokens, std::size_t line) {
        line_ = line;
        const auto take_next = [&](std::string_view word) { return take(tokens, word); };
        if (tokens.empty() || std::ranges::any_of(idle_commands, take_next)) return {};
        if (take_next("zone")) return read_zone(tokens);
        if (take_next("origin")) return read_origin(tokens);
        if (take_next("ttl")) return read_default_ttl(tokens);
        if (take_next("class"))
            return take_next("IN") ? OrCause<>{} : std::unexpected("only class IN is supported");

        const bool is_update = take_next("update");
        const bool is_prerequisite = !is_update && take_next("prereq");
        if (!is_prerequisite) {
            if (take_next("add")) return read_addition(tokens);
            if (take_next("delete") || take_next("del")) return read_deletion(tokens);
        }
        if (is_update) return std::unexpected("expected 'add' or 'delete' after 'update'");

        if (take_next("yxdomain")) return read_name_only(Kind::require_name, tokens);
        if (take_next("nxdomain")) return read_name_only(Kind::require_no_name, tokens);
        if (take_next("yxrrset")) return read_rrset_prerequisite(true, tokens);
        if (take_next("nxrrset")) return read_rrset_prerequisite(false, tokens);
        if (is_prerequisite) return std::unexpected("expected yxdomain, nxdomain, yxrrset or nxrrset");
        return std::unexpected(fmt::format("unknown command {}: expected 'update add' or 'update delete'",
                                           excerpt(tokens.front().text)));
    }

private:
    static OrCause<Name> only_name(Tokens tokens) {
        if (tokens.size() != 1) return std::unexpected("expected one name");
        return parse_name(tokens.front().text, {});
    }

    [[nodiscard]] OrCause<> read_zone(Tokens tokens) const {
        const auto zone = only_name(tokens);
        if (!zone) return std::unexpected(zone.error());
        if (*zone == apex_) return {};
        return std::unexpected(
            fmt::format("this is for the zone {}, not {}", to_text(*zone), to_text(apex_)));
    }

    OrCause<> read_origin(Tokens tokens) {
        const auto origin = only_name(tokens);
        if (!origin) return std::unexpected(origin.error());
        origin_ = *origin;
        return {};
    }

    OrCause<> read_default_ttl(Tokens tokens) {
        default_ttl_ = take_ttl(tokens);
        if ((default_ttl_ || take(tokens, "none")) && tokens.empty()) return {};
        return std::unexpected("expected a TTL, or 'none'");
    }

    OrCause<Record> take_owner(Tokens& tokens) const {
        if (tokens.empty()) return std::unexpected("the name is missing");
        const std::string_view text = tokens.front().text;
        tokens = tokens.subspan(1);
        auto owner = parse_name(text, origin_.value_or(Name{}));
        if (owner && !origin_ && owner->label_count() <= 1 && *owner != apex_)
            owner = parse_name(text, apex_);
        if (!owner) return std::unexpected(owner.error());
        return Record{*owner};
    }

    OrCause<> read_data(Tokens tokens, Record& record) const {
        const auto parsed = parse_rdata(record.type, tokens, origin_.value_or(Name{}), record.rdata);
        if (!parsed) return std::unexpected(parsed.error().cause);
        Buffer relative;
        if (origin_ || !parse_rdata(record.type, tokens, apex_, relative) || relative == record.rdata)
            return {};

        // The two readings differ only in names, each of which is taken from the one that suits it.
        Buffer merged;
        Bytes absolute_rest = record.rdata;
        Bytes relative_rest = relative;
        for (const RdataField& field : rdata_layout(record.type)) {
            const Bytes as_absolute = take_field(field, absolute_rest);
            const Bytes as_relative = take_field(field, relative_rest);
            const bool is_lone =
                field.is_name() && NameView{as_absolute}.label_count() <= 1 && NameView{as_absolute} != apex_;
            append(merged, is_lone ? as_relative : as_absolute);
        }
        append(merged, absolute_rest);
        if (merged.size() > max_rdata_size) return std::unexpected("the record is too big for a message");
        record.rdata = std::move(merged);
        return {};
    }

    static Bytes take_field(const RdataField& field, Bytes& rest) noexcept {
        const Bytes taken = rest.first(field.measure(rest).value_or(rest.size()));
        rest = rest.subspan(taken.size());
        return taken;
    }

    OrCause<> read_addition(Tokens tokens) {
        auto record = take_owner(tokens);
        if (!record) return std::unexpected(record.error());
        const auto head = take_record_head(tokens);
        if (!head) return std::unexpected(head.error());
        const auto ttl = head->ttl ? head->ttl : default_ttl_;
        if (!ttl)
            return std::unexpected("the record has no TTL: put one before its type, or a 'ttl' line above");
        if (*ttl > max_record_ttl) return std::unexpected(fmt::format("the TTL is above {}", max_record_ttl));

        record->type = head->type;
        record->ttl = *ttl;
        if (auto data = read_data(tokens, *record); !data) return data;
        return keep(Kind::add, std::move(*record));
    }

    OrCause<> read_deletion(Tokens tokens) {
        auto record = take_owner(tokens);
        if (!record) return std::unexpected(record.error());

        // nsupdate's "show" prints deletions with these classes, and a TTL that means nothing.
        take_ttl(tokens);
        std::ignore = take(tokens, "IN") || take(tokens, "ANY") || take(tokens, "NONE");
        take_ttl(tokens);
        if (tokens.size() == 1) take(tokens, "ANY");
        if (tokens.empty()) return keep(Kind::delete_name, std::move(*record));
        return read_type_and_data(tokens, std::move(*record), Kind::delete_rrset, Kind::delete_record);
    }

    OrCause<> read_name_only(Kind kind, Tokens tokens) {
        auto record = take_owner(tokens);
        if (!record) return std::unexpected(record.error());
        if (!tokens.empty()) return std::unexpected("expected nothing after the name");
        return keep(kind, std::move(*record));
    }

    OrCause<> read_rrset_prerequisite(bool exists, Tokens tokens) {
        auto record = take_owner(tokens);
        if (!record) return std::unexpected(record.error());
        if (exists)
            return read_type_and_data(tokens, std::move(*record), Kind::require_rrset, Kind::require_record);
        return read_type_and_data(tokens, std::move(*record), Kind::require_no_rrset, std::nullopt);
    }

    OrCause<> read_type_and_data(Tokens tokens, Record record, Kind without_data,
                                 std::optional<Kind> with_data) {
        const auto head = take_record_head(tokens);
        if (!head) return std::unexpected(head.error());
        record.type = head->type;
        if (tokens.empty()) return keep(without_data, std::move(record));
        if (!with_data) return std::unexpected("expected nothing after the type");
        if (auto data = read_data(tokens, record); !data) return data;
        return keep(*with_data, std::move(record));
    }

    OrCause<> keep(Kind kind, Record record) {
        if (change_.steps.size() == max_update_steps) {
            return std::unexpected(
                fmt::format("an update may have {} steps: load the zone instead", max_update_steps));
        }
        change_.steps.push_back({kind, std::move(record), line_});
        return {};
    }

    NameView apex_;
    ZoneChange& change_;
    std::size_t line_ = 0;
    std::optional<Name> origin_;
    std::optional<std::uint32_t> default_ttl_;
};

}  // namespace

std::expected<ZoneChange, TextError> read_update_script(NameView apex, Input input) {
    ZoneChange change{.source = input.name};
    ScriptReader reader{apex, change};
    LineReader lines{std::move(input), max_update_size};
    Lexer lexer;
    Position start;
    while (const auto line = lines.next()) {
        if (lexer.is_finished()) {
            if (is_remark(*line)) continue;
            start = lines.position();
        }
        if (const auto added = lexer.add_line(*line); !added) {
            return std::unexpected(lines.position().error(added.error()));
        }
        if (!lexer.is_finished()) continue;
        if (Tokens tokens = lexer.tokens(); take(tokens, "quit")) break;
        const auto suspicion = find_suspect_character(lexer.tokens());
        if (const auto read = reader.read_command(lexer.tokens(), start.line); !read) {
            return std::unexpected(
                start.error(suspicion ? fmt::format("{} ({})", read.error(), *suspicion) : read.error()));
        }
        if (suspicion && std::ranges::count(change.warnings, *suspicion, &TextError::cause) == 0)
            change.warnings.push_back(start.error(std::string{*suspicion}));
    }
    if (lines.error()) return std::unexpected(*lines.error());
    if (!lexer.is_finished()) return std::unexpected(start.error(lexer.unfinished_cause()));
    if (change.steps.empty()) {
        return std::unexpected(
            Position{change.source}.error("there is no 'update add' or 'update delete' line"));
    }
    return change;
}

}  // namespace graftd::dns
