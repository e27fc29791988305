// dnsmasq's hosts files and leases.
#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/sources.hpp"
#include "daemon/graftctl/import/toml_writer.hpp"
#include "daemon/graftctl/import/translation.hpp"

namespace graftd::daemon::importer {
namespace {

constexpr std::string_view hosts_comment =
    "dnsmasq reads /etc/hosts unless no-hosts is set, and those of addn-hosts and hostsdir.";

dns::OrCause<> add_hosts_file(Translation& to, const std::string& path) {
    if (!is_hosts_blocklist(path)) {
        auto checked = check_hosts(path);
        if (checked) to.draft.append("local.hosts", path, hosts_comment);
        return checked;
    }
    const auto name = to.blocking.name_list(fs::path{path}.stem().string());
    if (!name) return std::unexpected(name.error());
    to.draft.add({"blocklist",
                  "A hosts file that only blocks names. They get 0.0.0.0 and ::.",
                  {{"name", *name}, {"action", "null"}, {"file", path}}});
    return {};
}

void carry_leases(Translation& to) {
    const Directive* const range = to.given.last("dhcp-range");
    if (range != nullptr) {
        to.report.warn(*range,
                       "to keep DHCP, add port=0 to dnsmasq's file. It then stops naming itself as the DNS "
                       "server, so also add "
                       "dhcp-option=option:dns-server,0.0.0.0 unless you set that option. graftd reads its "
                       "leases from local.leases");
    }
    const bool is_named = to.for_last("dhcp-leasefile", [&](const Directive& directive) -> dns::OrCause<> {
        const std::string path = dnsmasq_path(to, directive).string();
        if (!is_utf8(path)) return is_no(path, "path in UTF-8");
        to.draft.append("local.leases", path, directive.origin());
        return {};
    });
    if (!is_named && range != nullptr)
        to.draft.append("local.leases", "/var/lib/misc/dnsmasq.leases",
                        "Where dnsmasq keeps its leases by default.");
}

}  // namespace

void carry_dnsmasq_hosts(Translation& to) {
    if (!to.given.has("no-hosts")) {
        if (const auto added = add_hosts_file(to, "/etc/hosts"); !added)
            to.report.warn(to.main_file, "/etc/hosts is left out: " + added.error());
    }
    for (const std::string_view name : {"addn-hosts", "hostsdir"}) {
        to.for_each(name, [&](const Directive& directive) -> dns::OrCause<> {
            const auto path = name_file(dnsmasq_path(to, directive), directive, to.report);
            return path ? add_hosts_file(to, *path) : std::unexpected(path.error());
        });
    }
    carry_leases(to);
}

}  // namespace graftd::daemon::importer
