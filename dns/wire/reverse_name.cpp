#include "dns/wire/reverse_name.hpp"

#include <fmt/core.h>

namespace graftd::dns {

Name reverse_name(const IpAddress& address) {
    std::string text = address.is_v4() ? "in-addr.arpa." : "ip6.arpa.";
    for (const unsigned octet : address.bytes())
        text.insert(0, address.is_v4() ? fmt::format("{}.", octet)
                                       : fmt::format("{:x}.{:x}.", octet % 16, octet / 16));
    return Name::parse(text).value();
}

}  // namespace graftd::dns
