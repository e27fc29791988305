// What dnsmasq does with whole domains: server, local, rev-server, address and domain.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {
namespace {

// "/a.example/b.example/TARGET", or the target alone.
struct DomainOption {
    std::vector<std::string_view> patterns;
    std::string_view target;

    explicit DomainOption(std::string_view text) : target{text} {
        if (!text.starts_with('/')) {
            patterns.emplace_back("#");
            return;
        }
        for (target.remove_prefix(1); target.contains('/');) patterns.push_back(dns::take_until(target, '/'));
    }
};

struct Pattern {
    Domain domain;
    BlockScope scope = BlockScope::tree;
};

dns::OrCause<Pattern> to_pattern(std::string_view text) {
    if (text == "#" || text == "." || text == "*") return Pattern{};
    const bool is_below = text.starts_with("*.");
    if (!is_below && text.starts_with('*'))
        return std::unexpected(
            dns::excerpt(text) +
            " matches parts of labels, which graftd does not; write out the domains and import again");
    const auto domain = Domain::parse(text.substr(is_below ? 2 : text.starts_with('.') ? 1 : 0));
    if (!domain) return std::unexpected(domain.error());
    return Pattern{*domain, is_below ? BlockScope::below : BlockScope::tree};
}

class DnsmasqDomains {
public:
    explicit DnsmasqDomains(Translation& to) : to_{to} {
        if (to.given.has("expand-hosts") || to.draft.find("local.leases") != nullptr)
            domain_ = dnsmasq_domain(to);
    }

    void carry() {
        for (const Directive* directive : to_.given.all("address")) {
            if (const auto address = dns::IpAddress::parse(DomainOption{directive->values.front()}.target))
                census_.count(*directive, *address);
        }
        for_each_pattern("server", &DnsmasqDomains::add_server);
        for_each_pattern("address", &DnsmasqDomains::add_address);
        to_.for_each("rev-server", std::bind_front(&DnsmasqDomains::add_reverse_server, this));
        to_.for_each("domain", std::bind_front(&DnsmasqDomains::add_domain, this));
        block_local_domains();
        add_default_route();
        add_usual_routes();
        add_local_domain();
        if (to_.given.has("bogus-priv")) return;
        to_.draft.set(
            "resolver.special-use-zones", false,
            "Without bogus-priv, dnsmasq asks upstream about private addresses. graftd's default is true.");
        to_.records.add_localhost();
    }

private:
    using Step = dns::OrCause<> (DnsmasqDomains::*)(const Directive&, const Pattern&,
                                                    std::string_view target);

    void for_each_pattern(std::string_view name, Step step) {
        for (const Directive* directive : to_.given.all(name)) {
            const std::string value = directive->value();
            if (value.empty()) continue;
            const DomainOption option{value};
            if (option.patterns.empty())
                to_.report.lose(*directive, "the domains must end with a slash; correct it and import again");
            for (const std::string_view text : option.patterns) {
                if (text.empty()) {
                    add_lone_names(*directive, option.target);
                } else if (const auto pattern = to_pattern(text)) {
                    to_.report.lose_if_failed(*directive, (this->*step)(*directive, *pattern, option.target));
                } else {
                    to_.report.lose(*directive, pattern.error());
                }
            }
        }
    }

    void add_lone_names(const Directive& directive, std::string_view target) {
        to_.draft.set("filter.single-label", true, directive.origin());
        if (!target.empty())
            to_.report.lose(directive,
                            "lone names cannot have a server or an address of their own, and get no data; "
                            "give clients a search domain");
    }

    dns::OrCause<> keep_local(const Directive& directive, const Pattern& pattern) {
        kept_local_.emplace_back(&directive, pattern);
        return {};
    }

    // A server for the very same domain wins, wherever it stands.
    void block_local_domains() {
        for (const auto& [directive, pattern] : kept_local_) {
            const Domain& domain = pattern.domain;
            const bool is_whole = pattern.scope == BlockScope::tree;
            if (is_whole && !domain.is_root() &&
                (to_.routes.all().contains(domain) || usual_.contains(domain))) {
                to_.blocking.overrule(domain, *directive);
            } else if (is_whole && domain == domain_) {
                is_domain_local_ = true;
            } else {
                if (domain.is_root() && (to_.routes.all().contains(domain) || !to_.given.has("no-resolv")))
                    to_.report.warn(*directive,
                                    "dnsmasq may have let its usual servers win over this, but graftd blocks "
                                    "all other names; take the rule out if that is not meant");
                const bool is_read_from_line = directive->value().starts_with('/');
                to_.report.lose_if_failed(
                    *directive, to_.blocking.add({domain, BlockEffect::nxdomain, pattern.scope, directive,
                                                  is_read_from_line}));
            }
        }
    }

    // The target is "ADDRESS[#PORT][@SOURCE]".
    dns::OrCause<> add_server(const Directive& directive, const Pattern& pattern, std::string_view target) {
        if (target.empty()) return keep_local(directive, pattern);
        if (pattern.scope == BlockScope::below)
            to_.report.warn(directive, "the route also takes " + pattern.domain.text() + " itself");
        if (!pattern.domain.is_root()) to_.blocking.exempt(pattern.domain, directive);
        if (target == "#") {
            usual_.try_emplace(pattern.domain, &directive);
            return {};
        }
        const auto endpoint = to_endpoint(dns::take_until(target, '@'), '#', plain_dns_port);
        if (!endpoint) {
            unserved_.try_emplace(pattern.domain, &directive);
            return std::unexpected(endpoint.error());
        }
        const auto route = open_route(pattern.domain, directive.origin());
        if (!route) return std::unexpected(route.error());
        if (std::ranges::count((*route)->servers, to_text(*endpoint)) == 0)
            (*route)->servers.push_back(to_text(*endpoint));
        if (to_.given.has("dnssec") && !pattern.domain.is_root())
            to_.draft.append("dnssec.insecure", pattern.domain.text(),
                             "dnsmasq does not validate a domain that has its own server.");
        if (target.empty()) return {};
        return std::unexpected(
            "the server is asked, but from any address and interface; resolver.source-addresses sets one for "
            "all servers");
    }

    dns::OrCause<DraftRoute*> open_route(const Domain& zone, std::string comment) {
        auto route = to_.routes.open(zone);
        if (!route || !(*route)->comment.empty()) return route;
        (*route)->comment = std::move(comment);
        if (to_.given.has("strict-order")) (*route)->options.push_back({"order", "listed"});
        return route;
    }

    dns::OrCause<> add_address(const Directive& directive, const Pattern& pattern, std::string_view target) {
        if (target.empty()) return keep_local(directive, pattern);
        const auto address = dns::IpAddress::parse(target == "#" ? "::" : target);
        if (!address) return is_no(target, "address");
        if (is_unspecified(*address) || census_.blocks(directive, *address, to_.report))
            return to_.blocking.add({pattern.domain, BlockEffect::null, pattern.scope, &directive, true});

        const std::uint32_t ttl = to_.given.number("local-ttl", 0);
        if (pattern.scope == BlockScope::tree && !pattern.domain.is_root()) {
            if (auto added = to_.records.add(pattern.domain.text(), ttl, address_data(*address)); !added)
                return added;
        }
        to_.blocking.note_wildcard(pattern.domain);
        return to_.records.add(pattern.domain.wildcard(), ttl, address_data(*address));
    }

    dns::OrCause<> add_reverse_server(const Directive& directive) {
        const auto network = to_network(directive.values.front());
        if (!network) return std::unexpected(network.error());
        const std::string target = directive.values.size() > 1 ? directive.values[1] : "";
        dns::OrCause<> outcome;
        for (const Domain& zone : reverse_domains(*network)) {
            if (auto added = add_server(directive, {zone}, target); !added) outcome = std::move(added);
        }
        return outcome;
    }

    // "DOMAIN[,RANGE[,local]]"
    dns::OrCause<> add_domain(const Directive& directive) {
        if (directive.value() == "#")
            return std::unexpected("the domain is not taken from resolv.conf; write it in local.domain");
        const auto domain = Domain::parse(directive.values.front());
        if (!domain) return std::unexpected(domain.error());
        if (directive.values.size() == 3 && directive.values.back() == "local") {
            const auto network = to_network(directive.values[1]);
            if (!network) return std::unexpected(network.error());
            std::vector<Domain> zones = reverse_domains(*network);
            zones.push_back(*domain);
            for (const Domain& zone : zones)
                to_.report.lose_if_failed(directive, keep_local(directive, {zone}));
        }
        if (!domain_ || *domain == *domain_) return {};
        return std::unexpected("all hosts and leases are named under " + domain_->text() +
                               "; put those that need this domain in local.records");
    }

    void add_default_route() {
        const bool reads_file = !to_.given.has("no-resolv") &&
                                (!to_.given.has("resolv-file") || !to_.given.text("resolv-file").empty());
        if (to_.routes.all().contains(Domain{})) {
            if (reads_file) report_unread_file();
        } else if (reads_file) {
            open_route({}, "dnsmasq asks the servers of this file. graftd follows it as it changes.")
                .value()
                ->resolv_conf = resolv_file();
        } else {
            to_.report.warn(to_.main_file,
                            "it has no usable server for other names, so a [[blocklist]] refuses them; take "
                            "that out to resolve them from the root");
            to_.blocking.add({{}, BlockEffect::refuse}).value();
        }
        // Or its names would go to servers that were never meant to see them.
        for (const auto& [zone, directive] : unserved_) {
            if (zone.is_root() || to_.routes.all().contains(zone)) continue;
            to_.report.lose_if_failed(
                *directive, to_.blocking.add({zone, BlockEffect::refuse, BlockScope::tree, directive}));
            to_.report.warn(*directive,
                            zone.text() + " is left without a server, so a [[blocklist]] refuses its names");
        }
    }

    void report_unread_file() {
        constexpr std::string_view text =
            "a route has servers or a resolv.conf, so only those of server= are asked; add the file's to "
            "them if you need both";
        if (const Directive* file = to_.given.last("resolv-file")) return to_.report.lose(*file, text);
        to_.report.warn(to_.main_file, fmt::format("dnsmasq also read /etc/resolv.conf: {}", text));
    }

    std::string resolv_file() {
        std::string path = "/etc/resolv.conf";
        to_.for_each("resolv-file", [&](const Directive& directive) -> dns::OrCause<> {
            if (&directive != to_.given.last("resolv-file"))
                return std::unexpected("only the last such file is followed; choose one in resolv-conf");
            const auto named = name_file(dnsmasq_path(to_, directive), directive, to_.report);
            if (!named) return std::unexpected(named.error());
            path = *named;
            return {};
        });
        return path;
    }

    // "server=/zone/#" needs a route only to get out of a wider one.
    void add_usual_routes() {
        for (const auto& [zone, directive] : usual_) {
            const auto* const wider = closest(to_.routes.all(), zone);
            const bool is_in_local_domain = is_domain_local_ && zone.is_within(*domain_);
            if (!to_.routes.all().contains(Domain{})) {
                to_.report.lose_if_failed(
                    *directive, to_.blocking.add({zone, BlockEffect::refuse, BlockScope::tree, directive}));
            } else if (is_in_local_domain || !wider->first.is_root()) {
                to_.routes.copy({}, zone, directive->origin());
            }
        }
    }

    void add_local_domain() {
        if (!domain_) return;
        to_.draft.set("local.domain", domain_->text(),
                      "From domain. It completes the names of hosts and leases.");
        if (!is_domain_local_ && closest(to_.routes.all(), *domain_) != nullptr) {
            to_.routes.copy(*domain_, *domain_,
                            "dnsmasq asked upstream for the other names of its domain. Without this they "
                            "are NXDOMAIN.");
        }
    }

    Translation& to_;
    std::optional<Domain> domain_;  // for local.domain
    bool is_domain_local_ = false;  // so that its other names do not go upstream
    std::vector<std::pair<const Directive*, Pattern>> kept_local_;
    std::map<Domain, const Directive*> usual_;
    std::map<Domain, const Directive*> unserved_;
    SinkholeCensus census_;
};

}  // namespace

std::optional<Domain> dnsmasq_domain(const Translation& to) {
    std::optional<Domain> chosen;
    for (const Directive* directive : to.given.all("domain")) {
        const auto domain = Domain::parse(directive->values.front());
        if (domain && !domain->is_root() && (!chosen || directive->values.size() == 1)) chosen = *domain;
    }
    return chosen;
}

void carry_dnsmasq_domains(Translation& to) {
    DnsmasqDomains{to}.carry();
}

}  // namespace graftd::daemon::importer
