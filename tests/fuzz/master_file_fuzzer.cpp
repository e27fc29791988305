// Reads any bytes as a master file. Each record must be well formed and print as text that reads back
// the same, and every message must be printable.
#include <algorithm>
#include <cstdlib>

#include "dns/text/master_file.hpp"
#include "dns/text/record_text.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace {

using namespace graftd::dns;

void require(bool holds) {
    if (!holds) std::abort();
}

void check_message(const TextError& error) {
    require(!error.cause.empty() && printable(error.cause) == error.cause);
}

OrCause<> check_record(const RecordView& record, Position /*position*/) {
    require(!is_meta_type(record.type) && is_well_formed(record.type, record.rdata));
    const auto again = parse_record(to_text(record));
    require(again && again->type == record.type && again->ttl == record.ttl);
    require(std::ranges::equal(again->owner.wire(), record.owner.wire()));
    require(std::ranges::equal(again->rdata, record.rdata));
    return {};
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view text = as_text({data, size});
    const MasterFileOptions options{
        .origin = *Name::parse("example."),
        .default_ttl = 1,
        // A file includes its own second half, under whatever name it asks for.
        .open_include = [&](const std::string& path,
                            const std::string&) { return memory_input(path, text.substr(size / 2)); },
        .warn = check_message,
        .limits = {.size = 1 << 17, .records = 200, .generated_records = 50, .included_files = 20},
    };
    const auto read = read_master_file(memory_input("input", text), options, check_record);
    if (!read) check_message(read.error());
    return 0;
}
