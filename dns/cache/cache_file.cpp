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

    // False if the finding is of no more use.
    [[nodiscard]] bool apply(Finding& finding, const CacheSettings& settings, CacheTime now) const {
        const EntryView entry = finding.entry();
        const auto is_affected = [&](const Name& changed) { return Scope{changed}.covers(finding); };
        if (std::ranges::any_of(invalid_below, is_affected)) return false;

        const std::int64_t left = std::int64_t{entry.expires()} - saved_at - seconds_since;
        const bool may_be_stale = entry.role() == Role::data && settings.serve_stale;
        if (left <= (may_be_stale ? -std::int64_t{max_stale_age} : 0)) return false;
        EntryView::set_expiry(finding.block,
                              static_cast<CacheTime>(now + std::min<std::int64_t>(left, settings.max_ttl)));
        return true;
    }
};

Buffer opening_block(const Premises& premises, std::int64_t unix_time, CacheTime now) {
    Buffer block;
    append_u64(block, unix_time);
    append_u32(block, now);
    for (const Premise& premise : premises) {
        append(block, premise.name.wire());
        append_counted(block, as_bytes(premise.text));
    }
    return block;
}

Stored<Ageing> read_opening_block(StateReader& file, const Premises& premises, const Clock& clock,
                                  const Restate& restate) {
    const auto block = file.next();
    if (!block) return std::unexpected(block.error());

    FieldReader fields{*block};
    const std::uint64_t saved_unix_time = fields.u64();
    Ageing ageing{.saved_at = fields.u32()};
    Premises saved;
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
    ageing.invalid_below = changed_names(saved, premises);
    return ageing;
}

Stored<std::size_t> load_entries(StateReader& file, const Ageing& ageing, Cache& cache, CacheTime now) {
    std::size_t count = 0;
    for (;;) {
        const auto block = file.next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return count;

        for (FieldReader fields{*block}; !fields.at_end();) {
            auto finding = read_finding(fields);
            if (!finding) return file.damaged("an entry is malformed");
            if (!ageing.apply(*finding, cache.settings(), now)) continue;
            cache.store(*finding, now);
            ++count;
        }
    }
}

}  // namespace

void append_finding(Buffer& out, const Finding& finding) {
    append(out, finding.name.wire());
    out.push_back(static_cast<std::uint8_t>(finding.zone_labels));
    append_u32(out, static_cast<std::uint32_t>(finding.block.size()));
    append(out, finding.block);
}

std::optional<Finding> read_finding(FieldReader& fields) {
    const NameView name = fields.name();
    const std::size_t zone_labels = fields.u8();
    const Bytes block = fields.bytes(fields.u32());
    if (!fields.ok() || !EntryView::is_well_formed(block)) return std::nullopt;
    return Finding{name, Buffer{block.begin(), block.end()}, zone_labels};
}

Stored<std::size_t> save_cache(const Cache& cache, const Premises& premises, const Clock& clock,
                               const std::filesystem::path& path) {
    StateWriter file{path, cache_format};
    file.write(opening_block(premises, clock.unix_time(), cache.clock().now()));

    std::size_t count = 0;
    Buffer block;
    CacheWalk walk{cache, NameView{}};
    for (auto slice = walk.next_slice(); !slice.empty(); slice = walk.next_slice()) {
        for (const Finding& finding : slice) {
            if (finding.entry().role() == Role::problem) continue;  // a restart is a fresh chance
            append_finding(block, finding);
            ++count;
            if (block.size() >= block_size) file.write(std::exchange(block, {}));
        }
    }
    file.write(block);
    if (const auto committed = file.commit(); !committed) return std::unexpected(committed.error());
    return count;
}

Stored<std::size_t> load_cache(Cache& cache, const Premises& premises, const Clock& clock,
                               const std::filesystem::path& path, const Restate& restate) {
    auto file = StateReader::open(path, cache_format);
    if (!file) return std::unexpected(file.error());
    const auto ageing = read_opening_block(*file, premises, clock, restate);
    if (!ageing) return std::unexpected(ageing.error());

    auto loaded = load_entries(*file, *ageing, cache, cache.clock().now());
    if (!loaded) cache.flush_tree(NameView{});
    return loaded;
}

}  // namespace graftd::dns
