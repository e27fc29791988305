// Unbound's forward-zone, stub-zone, auth-zone and rpz clauses.
#include <fmt/core.h>

#include <algorithm>

#include "config/route.hpp"
#include "config/transfer.hpp"
#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {
namespace {

// The directives under one heading, which are named here without it.
class Clause {
public:
    Clause(const SortedDirectives& given, std::string_view kind, const Directive& name)
        : given_{given}, kind_{kind}, name_{name} {}

    [[nodiscard]] const Directive& name() const noexcept { return name_; }
    [[nodiscard]] SortedDirectives::List all(std::string_view name) const {
        const auto own = std::ranges::equal_range(given_.all(fmt::format("{}.{}", kind_, name)), name_.clause,
                                                  {}, &Directive::clause);
        return {own.begin(), own.end()};
    }
    [[nodiscard]] const Directive* last(std::string_view name) const {
        const auto own = all(name);
        return own.empty() ? nullptr : own.back();
    }
    [[nodiscard]] std::string text(std::string_view name) const {
        return last(name) == nullptr ? "" : last(name)->value();
    }

private:
    const SortedDirectives& given_;
    std::string_view kind_;
    const Directive& name_;
};

using ClauseStep = dns::OrCause<> (*)(Translation& to, const Clause& clause, const Domain& zone);

// `members` are those that would vanish with a clause that has no name.
void for_each_clause(Translation& to, std::string_view kind, std::string_view members, ClauseStep carry) {
    std::set<Domain> zones;
    std::set<std::size_t> named;
    to.for_each(fmt::format("{}.name", kind), [&](const Directive& name) -> dns::OrCause<> {
        if (!named.insert(name.clause).second)
            return std::unexpected("the clause has a name already; give this zone a clause of its own");
        const auto zone = Domain::parse(name.value());
        if (!zone) return std::unexpected(zone.error());
        if (!zones.insert(*zone).second)
            return std::unexpected("an earlier clause has this zone; join them and import again");
        return carry(to, {to.given, kind, name}, *zone);
    });
    for (const std::string_view member : words_in(members)) {
        for (const Directive* directive : to.given.all(fmt::format("{}.{}", kind, member))) {
            if (!named.contains(directive->clause))
                to.report.lose(*directive, "its clause has no name; add one and import again");
        }
    }
}

// "192.0.2.1@853#dns.example"
dns::OrCause<std::string> server_text(Translation& to, const Directive& directive, bool is_tls) {
    constexpr std::uint16_t default_tls_port = 853;
    std::string_view certificate_name = directive.values.front();
    const std::string_view place = dns::take_until(certificate_name, '#');
    const auto endpoint =
        to_endpoint(place, '@', certificate_name.empty() ? plain_dns_port : default_tls_port);
    if (!endpoint) return std::unexpected(endpoint.error());
    if (to.given.is_no(endpoint->address.is_v4() ? "do-ip4" : "do-ip6")) return "";
    if (!is_tls) return to_text(*endpoint);
    if (certificate_name.empty()) {
        to.report.warn(directive,
                       "graftd always checks the certificate, here for the address; if it lacks that, write "
                       "its name after the #");
        return fmt::format("tls://{}#{}", to_text(*endpoint), to_text(endpoint->address));
    }
    const auto name = Domain::parse(certificate_name);
    if (!name || name->is_root() || name->text().contains('/'))
        return is_no(certificate_name, "name of a certificate");
    return fmt::format("tls://{}#{}", to_text(*endpoint), name->text());
}

Entry::List servers_of(Translation& to, const SortedDirectives::List& addresses, bool is_tls) {
    Entry::List servers;
    for (const Directive* directive : addresses) {
        const auto server = server_text(to, *directive, is_tls);
        if (!server) {
            to.report.lose(*directive, server.error());
        } else if (!server->empty() && std::ranges::count(servers, *server) == 0) {
            servers.push_back(*server);
        }
    }
    return servers;
}

// Or its names would go to servers that were never meant to see them.
dns::OrCause<> refuse_zone(Translation& to, const Clause& clause, const Domain& zone) {
    if (auto added = to.blocking.add({zone, BlockEffect::refuse, BlockScope::tree, &clause.name()}); !added)
        return added;
    return std::unexpected(
        "none of its servers can be used, so a [[blocklist]] refuses its names; write a route in place of "
        "that rule");
}

dns::OrCause<> add_route(Translation& to, const Clause& clause, const Domain& zone, DraftRoute route) {
    if (to.routes.all().contains(zone))
        return std::unexpected("a forward-zone has this zone too; keep one and import again");
    const auto place = to.routes.open(zone);
    if (!place) return std::unexpected(place.error());
    route.comment = clause.name().origin();
    **place = std::move(route);
    return {};
}

void add_authorities(Translation& to, DraftRoute& route) {
    constexpr std::string_view system_stores =
        " /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem "
        "/etc/ssl/ca-bundle.pem";
    if (is_among(to.given.text("tls-cert-bundle"), system_stores)) return;
    to.for_last("tls-cert-bundle", [&](const Directive& directive) -> dns::OrCause<> {
        const auto path = name_file(unbound_path(to, directive), directive, to.report);
        if (!path) return std::unexpected(path.error());
        route.options.push_back({"ca-file", *path});
        return {};
    });
}

dns::OrCause<> carry_forward_zone(Translation& to, const Clause& clause, const Domain& zone) {
    const bool is_tls = clause.text("forward-tls-upstream") == "yes" || to.given.is_yes("tls-upstream");
    DraftRoute route{.servers = servers_of(to, clause.all("forward-addr"), is_tls)};
    bool falls_back = clause.text("forward-first") == "yes";
    if (falls_back && config::is_private_name(dns::Name::parse(zone.text()).value_or(dns::Name{}))) {
        falls_back = false;
        to.report.lose(*clause.last("forward-first"),
                       "a private name is never asked of the public DNS, which could only deny it");
    }
    // One that names no server at all exempts its zone from a wider one.
    const bool had_servers = clause.last("forward-addr") != nullptr || clause.last("forward-host") != nullptr;
    if (route.servers.empty() && had_servers && !falls_back) return refuse_zone(to, clause, zone);

    if (falls_back) route.options.push_back({"fallback", true});
    if (!is_tls && (clause.text("forward-tcp-upstream") == "yes" || to.given.is_yes("tcp-upstream")))
        route.options.push_back({"tcp", true});
    if (clause.text("forward-no-cache") == "yes") route.options.push_back({"max-ttl", std::uint64_t{0}});
    if (is_tls) add_authorities(to, route);
    return add_route(to, clause, zone, std::move(route));
}

dns::OrCause<> carry_stub_zone(Translation& to, const Clause& clause, const Domain& zone) {
    const bool is_tls = clause.text("stub-tls-upstream") == "yes" ||
                        clause.text("stub-ssl-upstream") == "yes" || to.given.is_yes("tls-upstream");
    DraftRoute route{.is_stub = true, .servers = servers_of(to, clause.all("stub-addr"), false)};
    if (route.servers.empty() || is_tls) return refuse_zone(to, clause, zone);
    return add_route(to, clause, zone, std::move(route));
}

// With primaries, Unbound's file is only its copy of the zone, and graftd keeps its own.
dns::OrCause<Entry> source_of(Translation& to, const Clause& clause) {
    Entry::List primaries = servers_of(to, clause.all("primary"), false);
    if (primaries.size() > config::TransferSource::max_primaries) {
        primaries.resize(config::TransferSource::max_primaries);
        to.report.warn(clause.name(), fmt::format("only the first {} primaries are asked", primaries.size()));
    }
    if (!primaries.empty()) return Entry{"primaries", std::move(primaries)};
    if (clause.text("zonefile").empty())
        return std::unexpected("it has neither a file nor a primary's address; add one and import again");
    const Directive& file = *clause.last("zonefile");
    const auto path = name_file(unbound_path(to, file), file, to.report);
    if (!path) return std::unexpected(path.error());
    return Entry{"file", *path};
}

dns::OrCause<> carry_auth_zone(Translation& to, const Clause& clause, const Domain& zone) {
    if (clause.text("for-downstream") == "no" && clause.text("for-upstream") == "no") return {};
    const auto source = source_of(to, clause);
    if (!source) return std::unexpected(source.error());
    if (const auto* path = std::get_if<std::string>(&source->value)) {
        if (auto checked = check_zone_file(zone, *path); !checked) return checked;
    }
    to.draft.add({"zone", clause.name().origin(), {{"name", zone.text()}, *source}});
    return {};
}

dns::OrCause<> carry_policy_zone(Translation& to, const Clause& clause, const Domain& zone) {
    const std::string action = clause.text("rpz-action-override");
    if (action == "disabled") return {};
    if (std::ranges::count(words_in(to.given.text("module-config")), "respip") == 0)
        to.report.warn(clause.name(),
                       "Unbound applies it only with respip in module-config, but graftd will; take the list "
                       "out if it was off");
    const auto source = source_of(to, clause);
    if (!source) return std::unexpected(source.error());
    const auto* const path = std::get_if<std::string>(&source->value);
    if (auto checked = path == nullptr ? dns::OrCause<>{} : check_list_file(*path); !checked) return checked;
    const auto name = to.blocking.name_list(zone.text());
    if (!name) return std::unexpected(name.error());

    Table list{"blocklist", clause.name().origin(), {{"name", *name}, *source}};
    if (path == nullptr) list.entries.push_back({"zone", zone.text()});
    if (action == "passthru") {
        list.entries.push_back({"action", "allow"});
    } else if (action == "nxdomain") {
        to.report.warn(*clause.last("rpz-action-override"),
                       "a rule that says other than CNAME . keeps its own action");
    } else if (!action.empty()) {
        to.report.lose(*clause.last("rpz-action-override"),
                       "the zone's own actions apply; choose another with the list's action");
    }
    to.draft.add(std::move(list));
    return {};
}

void report_plain_iteration(Translation& to) {
    const auto root = to.routes.all().find(Domain{});
    if (root != to.routes.all().end() && !root->second.servers.empty() && !root->second.is_stub) return;
    for (const std::string_view name : {"tcp-upstream", "tls-upstream"}) {
        if (to.given.is_yes(name))
            to.report.lose(*to.given.last(name),
                           "it holds only toward forwarders, and other servers are asked over UDP; add a "
                           "[[forward]] for \".\"");
    }
}

}  // namespace

void carry_unbound_clauses(Translation& to) {
    for_each_clause(to, "forward-zone", "forward-addr", carry_forward_zone);
    for_each_clause(to, "stub-zone", "stub-addr", carry_stub_zone);
    for_each_clause(to, "auth-zone", "zonefile primary", carry_auth_zone);
    for_each_clause(to, "rpz", "zonefile primary", carry_policy_zone);
    report_plain_iteration(to);
}

}  // namespace graftd::daemon::importer
