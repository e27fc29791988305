// Looks at the files that a draft will name. graftd refuses to start with a faulty one, so that is left out.
#pragma once

#include "daemon/graftctl/import/report.hpp"
#include "daemon/graftctl/import/values.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::daemon::importer {

// The path as a draft holds it. A file that cannot be seen is a warning.
[[nodiscard]] dns::OrCause<std::string> name_file(const fs::path& path, const Directive& cause,
                                                  Report& report);

// Each of these accepts a file that cannot be opened here.
[[nodiscard]] dns::OrCause<> check_hosts(const fs::path& file_or_folder);
[[nodiscard]] dns::OrCause<> check_root_hints(const fs::path& path);
[[nodiscard]] dns::OrCause<> check_zone_file(const Domain& apex, const fs::path& path);
[[nodiscard]] dns::OrCause<> check_list_file(const fs::path& path);

// Whether it is a hosts file that gives many names an address that leads nowhere, and no other address.
[[nodiscard]] bool is_hosts_blocklist(const fs::path& path);
[[nodiscard]] bool can_open(const fs::path& path);

[[nodiscard]] dns::OrCause<std::vector<dns::RRset>> read_anchor_file(const fs::path& path);
// Whether it is one of the root's keys, past or present, that IANA has published, or the DS of one.
[[nodiscard]] bool is_public_root_anchor(dns::NameView owner, dns::RrType type, dns::Bytes rdata);

}  // namespace graftd::daemon::importer
