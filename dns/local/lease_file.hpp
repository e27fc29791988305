// Reads the lease files of dnsmasq, Kea (memfile) and ISC dhcpd, and tells them apart by their content.
#pragma once

#include <limits>
#include <map>

#include "dns/text/input.hpp"
#include "dns/wire/address.hpp"

namespace graftd::dns {

inline constexpr std::uint64_t max_lease_file_size = std::uint64_t{64} << 20;
inline constexpr std::size_t max_leases_in_file = 250'000;

struct Lease {
    static constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

    std::string label;      // empty if the client gave no usable name
    std::int64_t ends = 0;  // in Unix time; 0 for a lease that was given up

    bool operator==(const Lease&) const = default;
};

using Leases = std::map<IpAddress, Lease>;

struct LeaseFile {
    enum class Format : std::uint8_t { empty, dnsmasq, kea, isc };

    Format format = Format::empty;
    Leases leases;  // the file's last word on each address
};

// An entry that is malformed or cut short fails the whole file. A bad name only costs its lease the name.
[[nodiscard]] std::expected<LeaseFile, TextError> read_leases(Input input);

// The first label of what a client calls itself, in lower case, or nothing if that is not fit to be served.
[[nodiscard]] std::string lease_label(std::string_view host_name);

}  // namespace graftd::dns
