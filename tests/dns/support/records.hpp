// Names and records from text, for tests. Text that does not parse throws.
#pragma once

#include <filesystem>

#include "dns/wire/address.hpp"
#include "dns/wire/clock.hpp"
#include "dns/wire/message.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::dns::testing {

[[nodiscard]] Name name_of(std::string_view text);
[[nodiscard]] IpAddress address_of(std::string_view text);
// Master-file text. The TTL is 300 unless it is given.
[[nodiscard]] std::vector<RRset> rrsets_of(std::string_view text, NameView origin = {});
// "www.example. A 192.0.2.1", for each record but the signatures.
[[nodiscard]] std::vector<std::string> lines_of(std::span<const RRset> rrsets);

class FakeClock final : public Clock {
public:
    [[nodiscard]] Instant now() const noexcept override { return Instant{elapsed}; }
    [[nodiscard]] std::int64_t unix_time() const noexcept override {
        return unix_start + std::chrono::floor<std::chrono::seconds>(elapsed).count();
    }

    Duration elapsed{};
    std::int64_t unix_start = 1'800'000'000;
};

using graftd::test::ScratchFolder;

[[nodiscard]] Buffer read_file(const std::filesystem::path& path);
void write_file(const std::filesystem::path& path, Bytes content);

}  // namespace graftd::dns::testing
