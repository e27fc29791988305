// Makes a graftd.toml from the configuration of Unbound or dnsmasq. docs/migrating.md describes the result.
#pragma once

#include <vector>

#include "dns/text/error.hpp"

namespace graftd::daemon::importer {

enum class Program { unbound, dnsmasq };

struct Imported {
    std::string toml;
    std::vector<std::string> findings;  // printable, each beginning with its place
    // Each directive counts in one of these.
    std::size_t carried = 0;
    std::size_t tuning = 0;
    std::size_t lost = 0;
};

// It fails only if the configuration cannot be read. "-" is standard input.
[[nodiscard]] std::expected<Imported, dns::TextError> import_configuration(Program program,
                                                                           const std::string& path);

}  // namespace graftd::daemon::importer
