#include "daemon/graftctl/import/data_files.hpp"

#include <algorithm>

#include "daemon/graftctl/import/blocking.hpp"
#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/sources.hpp"
#include "daemon/graftctl/import/toml_writer.hpp"
#include "dns/dnssec/root_anchors.hpp"
#include "dns/local/hosts_file.hpp"
#include "dns/policy/list_file.hpp"
#include "dns/policy/list_line.hpp"
#include "dns/text/line_reader.hpp"
#include "dns/wire/rdata.hpp"
#include "dns/zone/zone_file.hpp"

namespace graftd::daemon::importer {
namespace {

std::unexpected<std::string> faulty(const dns::TextError& error) {
    return std::unexpected(to_text(error) + "; correct that file and import again");
}

dns::OrCause<dns::Input> open_data(const fs::path& path) {
    return dns::open_included_file(path.string(), {});
}

dns::OrCause<std::vector<dns::RRset>> read_small_master_file(const fs::path& path) {
    auto input = open_data(path);
    if (!input) return faulty({path.string(), 0, input.error()});
    auto rrsets = dns::read_rrsets(std::move(*input), {.default_ttl = 0,
                                                       .open_include = dns::open_included_file,
                                                       .limits = {.size = dns::max_small_text_size}});
    if (!rrsets) return faulty(rrsets.error());
    return std::move(*rrsets);
}

}  // namespace

dns::OrCause<std::string> name_file(const fs::path& path, const Directive& cause, Report& report) {
    if (!is_utf8(path.string()))
        return std::unexpected("TOML cannot hold a path that is not UTF-8; rename the file");
    if (!is_present(path)) report.warn(cause, "cannot find " + path.string() + "; graftd needs it there");
    return path.string();
}

bool can_open(const fs::path& path) {
    return open_data(path).has_value();
}

dns::OrCause<> check_hosts(const fs::path& file_or_folder) {
    std::error_code ignored;
    const bool is_folder = fs::is_directory(file_or_folder, ignored);
    for (const fs::path& path : is_folder ? files_in(file_or_folder) : std::vector{file_or_folder}) {
        auto input = open_data(path);
        if (!input) continue;
        if (const auto hosts = dns::read_hosts(std::move(*input)); !hosts) return faulty(hosts.error());
    }
    return {};
}

dns::OrCause<> check_root_hints(const fs::path& path) {
    if (!can_open(path)) return {};
    const auto rrsets = read_small_master_file(path);
    if (!rrsets) return std::unexpected(rrsets.error());
    const auto has_address = [](const dns::RRset& each) {
        return each.type == dns::RrType::a || each.type == dns::RrType::aaaa;
    };
    if (std::ranges::none_of(*rrsets, has_address)) return faulty({path.string(), 0, "it has no address"});
    return {};
}

dns::OrCause<> check_zone_file(const Domain& apex, const fs::path& path) {
    if (!can_open(path)) return {};
    const auto zone =
        dns::read_zone_file(dns::Name::parse(apex.text()).value(), trie::Group{}, path.string());
    if (!zone) return faulty(zone.error());
    return {};
}

dns::OrCause<> check_list_file(const fs::path& path) {
    auto input = open_data(path);
    if (!input) return {};
    const auto list = dns::read_list(std::move(*input), "check", dns::ListAction::nxdomain, trie::Group{});
    if (!list) return faulty(list.error());
    return {};
}

bool is_hosts_blocklist(const fs::path& path) {
    auto input = open_data(path);
    if (!input) return false;
    dns::LineReader lines{std::move(*input)};
    std::size_t count = 0;
    while (const auto line = lines.next()) {
        const auto words = words_in(line->substr(0, line->find('#')));
        if (words.size() < 2 || dns::is_boilerplate(words[1])) continue;
        const auto address = dns::IpAddress::parse(words[0]);
        if (!address || !(is_unspecified(*address) || address->is_loopback())) return false;
        ++count;
    }
    return count >= min_rules_of_list_file && !lines.error();
}

dns::OrCause<std::vector<dns::RRset>> read_anchor_file(const fs::path& path) {
    auto rrsets = read_small_master_file(path);
    if (!rrsets) return rrsets;
    const auto is_anchor = [](const dns::RRset& each) {
        return each.type == dns::RrType::ds || each.type == dns::RrType::dnskey;
    };
    if (rrsets->empty() || !std::ranges::all_of(*rrsets, is_anchor))
        return faulty({path.string(), 0, "it must have DS or DNSKEY records, and no others"});
    return rrsets;
}

bool is_public_root_anchor(dns::NameView owner, dns::RrType type, dns::Bytes rdata) {
    constexpr std::uint16_t retired_key_tag = 19036;  // KSK-2010, which old files still have
    if (!owner.is_root() || (type != dns::RrType::ds && type != dns::RrType::dnskey)) return false;
    const std::uint16_t tag =
        type == dns::RrType::ds ? dns::DsView{rdata}.key_tag() : dns::DnskeyView{rdata}.key_tag();
    const dns::RRset built_in = dns::built_in_trust_anchors().front();
    return tag == retired_key_tag || std::ranges::any_of(built_in.records(), [&](dns::Bytes ds) {
               return dns::DsView{ds}.key_tag() == tag;
           });
}

}  // namespace graftd::daemon::importer
