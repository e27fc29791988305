// dnsmasq's cache, validation and filters.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/sources.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "dns/cache/settings.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {
namespace {

void carry_dnsmasq_cache(Translation& to) {
    constexpr std::uint32_t names_in_mebibyte = 1024;
    constexpr std::uint32_t least_mebibytes = 8;
    const std::uint32_t names = to.given.number("cache-size", 1);
    to.draft.set("cache.size", fmt::format("{}MiB", std::max(least_mebibytes, names / names_in_mebibyte)),
                 "At least as many names as dnsmasq's cache-size. graftd's default is 256MiB.");
    const Directive* const stale = to.given.last("use-stale-cache");
    to.draft.set("cache.serve-stale", stale != nullptr,
                 stale != nullptr ? stale->origin() : "dnsmasq's default. graftd's is true.");
    to.draft.set("cache.prefetch", false, "dnsmasq has none. graftd's default is true.");
    if (const Directive* fixed = to.given.last("no-round-robin"))
        to.draft.set("cache.rotate", false, fixed->origin());

    std::uint32_t ceiling = dns::CacheSettings::longest_ttl;
    for (const std::string_view name : {"max-ttl", "max-cache-ttl"}) {
        if (to.given.number(name, 0) == 0) continue;
        ceiling = std::min(ceiling, to.given.number(name, 0));
        to.draft.set("cache.max-ttl", std::uint64_t{ceiling},
                     "From max-ttl or max-cache-ttl, whichever is lower.");
    }
    if (names > 0) return;
    to.draft.set("cache.max-ttl", std::uint64_t{0}, to.given.last("cache-size")->origin());
    to.report.warn(
        *to.given.last("cache-size"),
        "nothing is cached because every TTL is 0, also for clients; take cache.max-ttl out to cache");
}

// "[CLASS,]DOMAIN,TAG,ALGORITHM,DIGEST-TYPE,DIGEST", or with the class after the domain.
dns::OrCause<> check_dnsmasq_anchor(const Directive& directive) {
    std::vector<std::string> fields = directive.values;
    std::erase(fields, "IN");
    std::string text;
    for (const std::string& field : fields) text += field + (text.empty() ? " DS " : " ");
    const auto record = dns::parse_record(text, {}, 0);
    if (record && is_public_root_anchor(record->owner, record->type, record->rdata)) return {};
    return std::unexpected(
        "graftd reads anchors from one file; put this one there as a DS record, with the root's, and name it "
        "in dnssec.trust-anchors");
}

void carry_rebinding(Translation& to) {
    const Directive* const protection = to.given.last("stop-dns-rebind");
    if (protection != nullptr && to.given.has("rebind-localhost-ok")) {
        for (const std::string_view network : words_in(
                 "0.0.0.0/8 10.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.168.0.0/16 ::/128 fc00::/7 fe80::/9"))
            to.draft.append(
                "filter.addresses", std::string{network},
                "From stop-dns-rebind and rebind-localhost-ok: the private networks, but for loopback.");
    } else if (protection != nullptr) {
        to.draft.set("filter.rebinding", true, protection->origin());
    }
    to.for_each("rebind-domain-ok", [&](const Directive& directive) -> dns::OrCause<> {
        for (std::string_view rest = directive.values.front(); !rest.empty();) {
            std::string_view name = dns::take_until(rest, '/');
            if (name.starts_with('.')) name.remove_prefix(1);
            if (name.empty()) continue;
            if (auto added = to.append_domain("filter.except", name, "From rebind-domain-ok."); !added)
                return added;
        }
        return {};
    });
    to.for_each("bogus-nxdomain", [&](const Directive& directive) -> dns::OrCause<> {
        const auto network = to_network(directive.value());
        if (!network) return std::unexpected(network.error());
        to.draft.append("filter.addresses", network_text(*network), "From bogus-nxdomain.");
        to.report.warn(directive,
                       "the address is taken out of answers, which leaves no data in place of NXDOMAIN");
        return {};
    });
}

void carry_type_filters(Translation& to) {
    const auto filter = [&](const Directive& directive, std::string_view name) -> dns::OrCause<> {
        const auto type = dns::parse_type(to_number(name) ? "TYPE" + std::string{name} : std::string{name});
        if (!type || (is_meta_type(*type) && *type != dns::RrType::any)) return is_no(name, "type of record");
        to.draft.append("filter.types", to_text(*type), directive.origin());
        return {};
    };
    to.for_each("filter-A", [&](const Directive& directive) { return filter(directive, "A"); });
    to.for_each("filter-AAAA", [&](const Directive& directive) { return filter(directive, "AAAA"); });
    for (const Directive* directive : to.given.all("filter-rr")) {
        for (const std::string& name : directive->values)
            to.report.lose_if_failed(*directive, filter(*directive, name));
    }
    for (const std::string_view name : {"SOA", "SRV"})
        to.for_each("filterwin2k", [&](const Directive& directive) { return filter(directive, name); });
}

}  // namespace

fs::path dnsmasq_path(const Translation& to, const Directive& directive) {
    return locate(directive.value(),
                  {to.main_file.path.parent_path(), directive.file->path.parent_path(), "."});
}

void carry_dnsmasq_settings(Translation& to) {
    if (const Directive* logging = to.given.last("log-queries"))
        to.draft.set("log.queries", true, logging->origin());
    const Directive* const validation = to.given.last("dnssec");
    to.draft.set("dnssec.validate", validation != nullptr,
                 validation != nullptr ? validation->origin() + " The root's anchors are built in."
                                       : "dnsmasq's default. graftd's is true.");
    if (validation != nullptr) to.for_each("trust-anchor", check_dnsmasq_anchor);
    carry_dnsmasq_cache(to);
    carry_rebinding(to);
    carry_type_filters(to);
}

}  // namespace graftd::daemon::importer
