// The settings of Unbound's server clause that take more than a key of the table.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/sources.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "dns/text/encoding.hpp"

namespace graftd::daemon::importer {
namespace {

dns::OrCause<> set_identity(Translation& to, const Directive& directive, std::string_view text) {
    constexpr std::size_t longest = 128;
    if (text.size() > longest || dns::printable(text) != text)
        return std::unexpected("it is too long, or not text; set server.identity to 128 characters at most");
    if (!text.empty()) to.draft.set("server.identity", std::string{text}, directive.origin());
    return {};
}

// graftd has one text for both.
void carry_identity(Translation& to) {
    const bool is_hidden = to.given.is_yes("hide-identity");
    if (!is_hidden)
        to.for_last("identity", [&](const Directive& each) { return set_identity(to, each, each.value()); });
    to.for_last("nsid", [&](const Directive& directive) -> dns::OrCause<> {
        constexpr std::string_view prefix = "ascii_";
        const std::string value = directive.value();
        const auto bytes = dns::decode(dns::Encoding::hex, value);
        if (!bytes && !value.starts_with(prefix)) return is_no(value, "NSID");
        const std::string text = bytes ? std::string{dns::as_text(*bytes)} : value.substr(prefix.size());
        const Entry::Value* const identity = to.draft.find("server.identity");
        if (is_hidden || (identity != nullptr && std::get<std::string>(*identity) != text))
            return std::unexpected(
                "NSID and id.server say the same in graftd; choose that in server.identity");
        return set_identity(to, directive, text);
    });
}

void carry_cache_size(Translation& to) {
    constexpr std::uint64_t unbound_default = 4 << 20;
    constexpr std::uint64_t mebibyte = 1 << 20;
    if (!to.given.has("msg-cache-size") && !to.given.has("rrset-cache-size")) return;
    const std::uint64_t size = to_size(to.given.text("msg-cache-size")).value_or(unbound_default) +
                               to_size(to.given.text("rrset-cache-size")).value_or(unbound_default);
    to.draft.set("cache.size",
                 fmt::format("{}MiB", std::max<std::uint64_t>(1, (size + mebibyte - 1) / mebibyte)),
                 "The sum of msg-cache-size and rrset-cache-size.");
}

void carry_root_hints(Translation& to) {
    to.for_last("root-hints", [&](const Directive& directive) -> dns::OrCause<> {
        if (directive.value().empty()) return {};
        const auto path = name_file(unbound_path(to, directive), directive, to.report);
        if (!path) return std::unexpected(path.error());
        if (auto checked = check_root_hints(*path); !checked) return checked;
        to.draft.set("resolver.root-hints", *path,
                     directive.origin() + " Without it, the built-in ones are used.");
        return {};
    });
}

void carry_upstream_addresses(Translation& to) {
    to.for_last("do-ip6", [&](const Directive& directive) -> dns::OrCause<> {
        if (to.given.is_no("do-ip6")) to.draft.set("resolver.ipv6", false, directive.origin());
        return {};
    });
    to.for_last("do-ip4", [&](const Directive& directive) -> dns::OrCause<> {
        if (!to.given.is_no("do-ip4")) return {};
        if (to.given.is_no("do-ip6"))
            return std::unexpected("with IPv6 off too nothing could be asked; turn one on and import again");
        to.draft.set("resolver.ipv4", false, directive.origin());
        return {};
    });
    if (to.given.is_no("do-not-query-localhost"))
        to.draft.set("resolver.query-loopback", true, to.given.last("do-not-query-localhost")->origin());
    to.for_each("outgoing-interface", [&](const Directive& directive) -> dns::OrCause<> {
        const auto address = dns::IpAddress::parse(directive.value());
        if (!address || address->is_link_local_v6())
            return std::unexpected(
                "queries leave only from single, routable addresses; list those in "
                "resolver.source-addresses");
        to.draft.append("resolver.source-addresses", to_text(*address), "From outgoing-interface.");
        return {};
    });
}

void carry_private_addresses(Translation& to) {
    to.for_each("private-address", [&](const Directive& directive) -> dns::OrCause<> {
        if (is_mapped(directive.value())) {
            to.report.warn(directive,
                           "a mapped address is filtered only where its IPv4 address is; list those networks "
                           "in filter.addresses");
            return {};
        }
        const auto network = to_network(directive.value());
        if (!network) return std::unexpected(network.error());
        to.draft.append("filter.addresses", network_text(*network),
                        "From private-address. `rebinding = true` would cover every private network.");
        return {};
    });
    to.for_each("private-domain", [&](const Directive& directive) {
        return to.append_domain("filter.except", directive.value(), "From private-domain.");
    });
}

}  // namespace

// A path that lacks the chroot's prefix is within the chroot.
fs::path unbound_path(const Translation& to, const Directive& directive) {
    const fs::path home = to.main_file.path.parent_path();
    const fs::path directory = home / to.given.text("directory");
    fs::path path = locate(directive.value(), {directory, home});
    const fs::path chroot = to.given.text("chroot");
    if (!chroot.is_absolute() || path.string().starts_with(chroot.string())) return path;
    fs::path within = chroot / path.relative_path();
    if (is_present(within)) return within;
    return path;
}

void carry_unbound_settings(Translation& to) {
    for (const std::string_view key : {"cache.serve-stale", "cache.prefetch"}) {
        if (to.draft.find(key) == nullptr) to.draft.set(key, false, "Unbound's default. graftd's is true.");
    }
    for (const std::string_view name : {"log-queries", "log-replies"}) {
        if (to.given.is_yes(name)) to.draft.set("log.queries", true, to.given.last(name)->origin());
    }
    carry_identity(to);
    carry_cache_size(to);
    carry_root_hints(to);
    carry_upstream_addresses(to);
    carry_private_addresses(to);
}

}  // namespace graftd::daemon::importer
