// The readers of the two syntaxes. Each follows includes, and throws Unreadable.
#pragma once

#include "daemon/graftctl/import/sources.hpp"

namespace graftd::daemon::importer {

void read_unbound_syntax(const std::string& path, Sources& sources, Report& report);
void read_dnsmasq_syntax(const std::string& path, Sources& sources, Report& report);

}  // namespace graftd::daemon::importer
