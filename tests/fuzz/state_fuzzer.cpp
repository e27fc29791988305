// Takes its input as a saved cache and as saved anchors: raw, and as the blocks of a file whose checksums
// hold.
#include <unistd.h>

#include <cstdlib>

#include "dns/cache/cache_file.hpp"
#include "dns/cache/cache_walk.hpp"
#include "dns/dnssec/anchor_tracker.hpp"

namespace graftd::dns {
namespace {

class StoppedClock final : public Clock {
public:
    [[nodiscard]] Instant now() const noexcept override { return {}; }
    [[nodiscard]] std::int64_t unix_time() const noexcept override { return 1'800'000'000; }
};

// In memory where that can be had, since every commit waits for the disk.
struct Scratch {
    std::filesystem::path path = std::filesystem::path{access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "."} /
                                 ("graftd-fuzz-" + std::to_string(getpid()));
    ~Scratch() { unlink(path.c_str()); }
};

void load(const std::filesystem::path& path) {
    static const StoppedClock clock;
    static Cache cache{{.size = CacheSettings::min_size}, clock, [] {}};
    cache.flush_tree(NameView{});
    if (load_cache(cache, {}, clock, path)) {
        CacheWalk walk{cache, NameView{}};
        for (const CacheEntry& cache_entry : walk.next_slice())
            std::ignore = to_text(cache_entry, cache.clock().now());
    }
    AnchorTracker tracker;
    if (!tracker.load(path)) return;
    tracker.configure(std::array{TrustAnchor{}});
    std::ignore = tracker.trusted();
}

void fuzz(Bytes input) {
    static const Scratch scratch;
    {
        const std::unique_ptr<std::FILE, FileCloser> file{std::fopen(scratch.path.c_str(), "w")};
        if (!file) std::abort();
        if (!input.empty()) std::fwrite(input.data(), input.size(), 1, file.get());
    }
    load(scratch.path);

    for (const std::string_view kind : {"cache", "anchors"}) {
        StateWriter writer{scratch.path, {kind, 1}};
        for (FieldReader blocks{input}; !blocks.at_end();) writer.write(blocks.counted_bytes());
        if (!writer.commit()) std::abort();
        load(scratch.path);
    }
}

}  // namespace
}  // namespace graftd::dns

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    graftd::dns::fuzz({data, size});
    return 0;
}
