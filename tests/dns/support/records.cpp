#include "tests/dns/support/records.hpp"

#include <fstream>
#include <stdexcept>

#include "dns/text/master_file.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::dns::testing {

Name name_of(std::string_view text) {
    return Name::parse(text).value();
}

IpAddress address_of(std::string_view text) {
    return IpAddress::parse(text).value();
}

std::vector<RRset> rrsets_of(std::string_view text, NameView origin) {
    if (text.empty()) return {};
    auto rrsets = read_rrsets(memory_input("test", text), {.origin = origin, .default_ttl = 300});
    if (!rrsets) throw std::invalid_argument{to_text(rrsets.error())};
    return std::move(*rrsets);
}

std::vector<std::string> lines_of(std::span<const RRset> rrsets) {
    std::vector<std::string> lines;
    for (const RRset& rrset : rrsets) {
        for (const Bytes rdata : rrset.records()) {
            lines.push_back(to_text(rrset.owner, rrset.type) + ' ' + rdata_to_text(rrset.type, rdata));
        }
    }
    return lines;
}

Buffer read_file(const std::filesystem::path& path) {
    std::ifstream file{path, std::ios::binary};
    return {std::istreambuf_iterator{file}, {}};
}

void write_file(const std::filesystem::path& path, Bytes content) {
    std::ofstream{path, std::ios::binary} << as_text(content);
}

}  // namespace graftd::dns::testing
