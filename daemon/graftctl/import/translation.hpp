// What the steps of a translation share, and those steps.
#pragma once

#include <functional>

#include "daemon/graftctl/import/blocking.hpp"
#include "daemon/graftctl/import/directive_table.hpp"
#include "daemon/graftctl/import/local_records.hpp"
#include "daemon/graftctl/import/routes.hpp"

namespace graftd::daemon::importer {

struct Translation {
    const SourceFile& main_file;
    const SortedDirectives& given;
    Draft& draft;
    Report& report;
    LocalRecords records{draft};
    Routes routes{};
    Blocking blocking{draft, report};

    // Reports each directive of this name for which `carry` gives a cause.
    void for_each(std::string_view name, const std::function<dns::OrCause<>(const Directive&)>& carry) {
        for (const Directive* directive : given.all(name))
            report.lose_if_failed(*directive, carry(*directive));
    }
    // The same for the one that counts. Whether there was one, and it was carried over.
    bool for_last(std::string_view name, const std::function<dns::OrCause<>(const Directive&)>& carry) {
        const Directive* const directive = given.last(name);
        if (directive == nullptr) return false;
        const dns::OrCause<> outcome = carry(*directive);
        report.lose_if_failed(*directive, outcome);
        return outcome.has_value();
    }
    // Adds the domain to a list of the draft.
    [[nodiscard]] dns::OrCause<> append_domain(std::string_view key, std::string_view text,
                                               std::string_view comment) {
        const auto domain = Domain::parse(text);
        if (!domain) return std::unexpected(domain.error());
        draft.append(key, domain->text(), comment);
        return {};
    }
};

void carry_unbound_listeners(Translation& to);
void carry_unbound_access(Translation& to);
void carry_unbound_settings(Translation& to);
void carry_unbound_validation(Translation& to);
void carry_unbound_clauses(Translation& to);
void carry_unbound_local_zones(Translation& to);  // after the clauses
// Where Unbound would find the file that the directive names.
[[nodiscard]] fs::path unbound_path(const Translation& to, const Directive& directive);

void carry_dnsmasq_listeners(Translation& to);
void carry_dnsmasq_settings(Translation& to);
void carry_dnsmasq_records(Translation& to);
void carry_dnsmasq_hosts(Translation& to);
void carry_dnsmasq_domains(Translation& to);  // after the hosts
[[nodiscard]] fs::path dnsmasq_path(const Translation& to, const Directive& directive);
// That of the last `domain` without a range of addresses, or else of the first.
[[nodiscard]] std::optional<Domain> dnsmasq_domain(const Translation& to);

}  // namespace graftd::daemon::importer
