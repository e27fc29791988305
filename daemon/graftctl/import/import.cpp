#include "daemon/graftctl/import/import.hpp"

#include <fmt/core.h>

#include <ranges>

#include "config/reader.hpp"
#include "daemon/graftctl/import/syntax.hpp"
#include "daemon/graftctl/import/toml_writer.hpp"
#include "daemon/graftctl/import/translation.hpp"

namespace graftd::daemon::importer {
namespace {

struct Dialect {
    std::string_view name;
    void (*read)(const std::string& path, Sources& sources, Report& report);
    std::span<const Row> table;
    std::vector<void (*)(Translation&)> steps;
};

Dialect dialect_of(Program program) {
    if (program == Program::unbound) {
        return {"Unbound",
                read_unbound_syntax,
                unbound_table(),
                {carry_unbound_listeners, carry_unbound_access, carry_unbound_settings,
                 carry_unbound_validation, carry_unbound_clauses, carry_unbound_local_zones}};
    }
    return {"dnsmasq",
            read_dnsmasq_syntax,
            dnsmasq_table(),
            {carry_dnsmasq_listeners, carry_dnsmasq_settings, carry_dnsmasq_records, carry_dnsmasq_hosts,
             carry_dnsmasq_domains}};
}

// Both programs let the ceiling win, and graftd refuses a floor that is above it.
void reconcile_ttls(Draft& draft) {
    const Entry::Value* const floor = draft.find("cache.min-ttl");
    if (floor == nullptr) return;
    const Entry::Value* const given = draft.find("cache.max-ttl");
    const std::uint64_t ceiling =
        given == nullptr ? dns::CacheSettings{}.max_ttl : std::get<std::uint64_t>(*given);
    if (std::get<std::uint64_t>(*floor) > ceiling) draft.set("cache.min-ttl", ceiling, "Lowered to max-ttl.");
}

// So that the file still tells what became of each directive once stderr is gone.
std::string closing_comments(const Report& report) {
    constexpr std::size_t max_quoted = 100;
    std::string names;
    for (const std::string& name : report.tuning_names()) names += (names.empty() ? "" : ", ") + name;
    std::string text =
        names.empty() ? ""
                      : '\n' + to_comment("Passed over, as graftd needs no such setting: " + names + '.');
    if (!report.findings().empty()) text += '\n' + to_comment("The import reported:");
    for (const std::string& finding : report.findings() | std::views::take(max_quoted))
        text += to_comment(finding);
    if (report.findings().size() > max_quoted)
        text += to_comment(fmt::format("And {} more.", report.findings().size() - max_quoted));
    return text;
}

}  // namespace

std::expected<Imported, dns::TextError> import_configuration(Program program, const std::string& path) try {
    const Dialect dialect = dialect_of(program);
    Report report;
    Sources sources{report};
    dialect.read(path, sources, report);

    Draft draft;
    const SortedDirectives given{sources.directives(), dialect.table, draft, report};
    const std::size_t count = sources.directives().size();
    if (count > 0 && given.is_empty())
        return std::unexpected(
            dns::TextError{path, 0, fmt::format("no line of it is a directive of {}", dialect.name)});
    Translation translation{sources.main_file(), given, draft, report};
    for (const auto step : dialect.steps) step(translation);
    translation.routes.write(draft);
    translation.blocking.write();
    reconcile_ttls(draft);

    std::string toml =
        to_comment(fmt::format("Made by graftctl import from {}'s {}. graftd.toml(5) describes the keys.",
                               dialect.name, sources.main_file().path.string()));
    toml += to_toml(draft) + closing_comments(report);
    if (toml.size() > config::max_file_size) {
        return std::unexpected(
            dns::TextError{path, 0,
                           fmt::format("its graftd.toml would be over {} MiB; import fewer names",
                                       config::max_file_size >> 20)});
    }
    return Imported{std::move(toml), report.findings(), count - report.tuning_count() - report.lost_count(),
                    report.tuning_count(), report.lost_count()};
} catch (const Unreadable& fault) {
    return std::unexpected(fault.error);
}

}  // namespace graftd::daemon::importer
