#include "dns/cache/cache_file.hpp"

#include "dns/cache/cache_walk.hpp"

namespace graftd::dns {
namespace {

constexpr StateFormat cache_format{"cache", 1};
constexpr std::size_t block_size = std::size_t{64} << 10;

// How the entries of a file are brought up to the present.
struct Ageing {
    CacheTime saved_at = 0;
    std::int64_t seconds_since = 0;
    std::vector<Name> invalid_below;

    // False if the entry is of no more use.
    [[nodiscard]] bool apply(CacheEntry& cache_entry, const CacheSettings& settings, CacheTime now) const {
        const EntryView entry = cache_entry.view();
        const auto is_affected = [&](const Name& changed) { return Scope{changed}.covers(cache_entry); };
        if (std::ranges::any_of(invalid_below, is_affected)) return false;

        const std::int64_t left = std::int64_t{entry.expires()} - saved_at - seconds_since;
        const bool may_be_stale = entry.role() == Role::data && settings.serve_stale;
        if (left <= (may_be_stale ? -std::int64_t{max_stale_age} : 0)) return false;
        EntryView::set_expiry(cache_entry.block,
                              static_cast<CacheTime>(now + std::min<std::int64_t>(left, settings.max_ttl)));
        return true;
    }
};

Buffer opening_block(const Dependencies& dependencies, std::int64_t unix_time, CacheTime now) {
    Buffer block;
    append_u64(block, unix_time);
    append_u32(block, now);
    for (const Dependency& dependency : dependencies) {
        append(block, dependency.name.wire());
        append_counted(block, as_bytes(dependency.text));
    }
    return block;
}

Stored<Ageing> read_opening_block(StateReader& file, const Dependencies& dependencies, const Clock& clock,
                                  const Restate& restate) {
    const auto block = file.next();
    if (!block) return std::unexpected(block.error());

    FieldReader fields{*block};
    const std::uint64_t saved_unix_time = fields.u64();
    Ageing ageing{.saved_at = fields.u32()};
    Dependencies saved;
    while (!fields.at_end()) {
        const NameView name = fields.name();
        saved.push_back({name, std::string{as_text(fields.counted_bytes())}});
    }
    if (!fields.ok()) return file.damaged("its first block is malformed");

    // A clock that has gone back says nothing of how long we were away, so nothing may count as fresh.
    const auto now = static_cast<std::uint64_t>(clock.unix_time());
    ageing.seconds_since = static_cast<std::int64_t>(now >= saved_unix_time ? now - saved_unix_time
                                                                            : CacheSettings::longest_ttl);
    if (restate) restate(saved);
    ageing.invalid_below = changed_names(saved, dependencies);
    return ageing;
}

Stored<std::size_t> load_entries(StateReader& file, const Ageing& ageing, Cache& cache, CacheTime now,
                                 Partition partition) {
    std::size_t count = 0;
    for (;;) {
        const auto block = file.next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return count;

        for (FieldReader fields{*block}; !fields.at_end();) {
            auto cache_entry = read_cache_entry(fields);
            if (!cache_entry) return file.damaged("an entry is malformed");
            if (!ageing.apply(*cache_entry, cache.settings(), now)) continue;
            cache.store(*cache_entry, now, partition);
            ++count;
        }
    }
}

}  // namespace

void append_cache_entry(Buffer& out, const CacheEntry& cache_entry) {
    append(out, cache_entry.name.wire());
    out.push_back(static_cast<std::uint8_t>(cache_entry.zone_labels));
    append_u32(out, static_cast<std::uint32_t>(cache_entry.block.size()));
    append(out, cache_entry.block);
}

std::optional<CacheEntry> read_cache_entry(FieldReader& fields) {
    const NameView name = fields.name();
    const std::size_t zone_labels = fields.u8();
    const Bytes block = fields.bytes(fields.u32());
    if (!fields.ok() || !EntryView::is_well_formed(block)) return std::nullopt;
    return CacheEntry{name, Buffer{block.begin(), block.end()}, zone_labels};
}

Stored<std::size_t> save_cache(const Cache& cache, const Dependencies& dependencies, const Clock& clock,
                               const std::filesystem::path& path, Partition partition) {
    StateWriter file{path, cache_format};
    file.write(opening_block(dependencies, clock.unix_time(), cache.clock().now()));

    std::size_t count = 0;
    Buffer block;
    CacheWalk walk{cache, NameView{}, partition};
    for (auto slice = walk.next_slice(); !slice.empty(); slice = walk.next_slice()) {
        for (const CacheEntry& cache_entry : slice) {
            if (cache_entry.view().role() == Role::problem) continue;  // a restart is a fresh chance
            append_cache_entry(block, cache_entry);
            ++count;
            if (block.size() >= block_size) file.write(std::exchange(block, {}));
        }
    }
    file.write(block);
    if (const auto committed = file.commit(); !committed) return std::unexpected(committed.error());
    return count;
}

Stored<std::size_t> load_cache(Cache& cache, const Dependencies& dependencies, const Clock& clock,
                               const std::filesystem::path& path, const Restate& restate,
                               Partition partition) {
    auto file = StateReader::open(path, cache_format);
    if (!file) return std::unexpected(file.error());
    const auto ageing = read_opening_block(*file, dependencies, clock, restate);
    if (!ageing) return std::unexpected(ageing.error());

    auto loaded = load_entries(*file, *ageing, cache, cache.clock().now(), partition);
    if (!loaded) cache.flush(Scope{}, partition);
    return loaded;
}

}  // namespace graftd::dns
