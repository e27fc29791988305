#include "dns/dnssec/root_anchors.hpp"

#include "dns/text/record_text.hpp"

namespace graftd::dns {

std::vector<RRset> built_in_trust_anchors() {
    constexpr auto records = std::to_array<std::string_view>({
        "20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D",  // KSK-2017
        "38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16",  // KSK-2024
    });
    RRset anchors{.type = RrType::ds};
    for (const std::string_view record : records) {
        append_rdata(anchors.packed_records, parse_rdata(RrType::ds, record).value());
    }
    return {anchors};
}

}  // namespace graftd::dns
