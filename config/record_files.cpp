#include "config/record_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/text/master_file.hpp"

namespace graftd::config {
namespace {

std::vector<dns::RRset> read_records(const Value& path) {
    auto input = dns::open_input(path.path().string());
    if (!input) path.reject(to_text(input.error()));

    // Neither hints nor anchors expire, and their files often give no TTL.
    const dns::MasterFileOptions options{.default_ttl = 0,
                                         .open_include = dns::open_included_file,
                                         .limits = {.size = dns::max_small_text_size}};
    auto rrsets = dns::read_rrsets(std::move(*input), options);
    if (!rrsets) path.reject(to_text(rrsets.error()));
    return std::move(*rrsets);
}

}  // namespace

std::vector<dns::IpAddress> read_root_hints(const Value& path) {
    std::vector<dns::IpAddress> addresses;
    for (const dns::RRset& rrset : read_records(path)) {
        if (rrset.type != dns::RrType::a && rrset.type != dns::RrType::aaaa) continue;
        for (const dns::Bytes rdata : rrset.records()) {
            const dns::IpAddress address{rdata};
            if (std::ranges::find(addresses, address) == addresses.end()) addresses.push_back(address);
        }
    }
    if (addresses.empty()) path.reject(fmt::format("{} has no A or AAAA record", path.path().string()));
    return addresses;
}

std::vector<dns::RRset> read_trust_anchors(const Value& path) {
    std::vector<dns::RRset> anchors = read_records(path);
    for (const dns::RRset& rrset : anchors) {
        if (rrset.type == dns::RrType::ds || rrset.type == dns::RrType::dnskey) continue;
        path.reject(fmt::format("{} has {}, but an anchor is a DS or DNSKEY record", path.path().string(),
                                to_text(rrset.owner, rrset.type)));
    }
    std::erase_if(anchors, [](const dns::RRset& rrset) { return rrset.records().empty(); });
    if (anchors.empty()) {
        path.reject(fmt::format("{} has no DS or DNSKEY record; to do without, set validate = false",
                                path.path().string()));
    }
    return anchors;
}

}  // namespace graftd::config
