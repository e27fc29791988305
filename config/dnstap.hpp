// The section [dnstap].
#pragma once

#include <bitset>
#include <filesystem>
#include <optional>

#include "dns/wire/address.hpp"

namespace graftd::config {

struct Section;

enum class DnstapType : std::uint8_t {
    client_query,
    client_response,
    resolver_query,
    resolver_response,
    forwarder_query,
    forwarder_response,
};
inline constexpr std::size_t dnstap_type_count = 6;
using DnstapTypes = std::bitset<dnstap_type_count>;

// At most one of the three destinations is set.
struct DnstapSettings {
    std::filesystem::path socket_path;
    std::optional<dns::Endpoint> socket_address;
    std::filesystem::path file;
    std::size_t max_file_size = std::size_t{1} << 30;
    DnstapTypes types = DnstapTypes{}.set();
    std::string identity;  // empty for the host's name

    [[nodiscard]] bool is_used() const noexcept {
        return !socket_path.empty() || socket_address || !file.empty();
    }
    bool operator==(const DnstapSettings&) const = default;
};

[[nodiscard]] Section dnstap_section();

}  // namespace graftd::config
