// Reads master files (RFC 1035 section 5) with BIND's extensions; docs/zone-files.md has the syntax.
//
// The reader knows records, not zones: it neither looks for an SOA, nor drops duplicates (`dig axfr`
// repeats the SOA) or names outside the origin. Any number of threads may each read a file of their own.
#pragma once

#include <vector>

#include "dns/text/line_reader.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

// Each holds for a file together with all that it includes.
struct MasterFileLimits {
    std::uint64_t size = max_text_size;  // bytes of text, with what $GENERATE makes; also of record data
    std::uint64_t records = 20'000'000;
    std::uint64_t generated_records = std::uint64_t{1} << 22;
    std::size_t include_depth = 16;
    std::size_t included_files = 10'000;
};

// Takes the path as $INCLUDE gives it, and the name of the Input that it stands in.
using IncludeOpener =
    std::function<OrCause<Input>(const std::string& path, const std::string& including_file)>;

struct MasterFileOptions {
    Name origin;
    std::optional<std::uint32_t> default_ttl;  // for records that the file gives no TTL at all
    IncludeOpener open_include;                // open_included_file, say; without one $INCLUDE is refused
    std::function<void(const TextError&)> warn;
    MasterFileLimits limits;
};

// Both arguments last only for the call. A cause that it returns ends the reading, as an error there.
using RecordSink = std::function<OrCause<>(const RecordView&, Position)>;

// Gives the records in the order of the file, each well formed, and stops at the first error.
[[nodiscard]] std::expected<void, TextError> read_master_file(Input input, const MasterFileOptions& options,
                                                              const RecordSink& sink);

// For small files, such as hints and anchors: the rules and limits are those of add_record().
[[nodiscard]] std::expected<std::vector<RRset>, TextError> read_rrsets(Input input,
                                                                       const MasterFileOptions& options = {});

}  // namespace graftd::dns
