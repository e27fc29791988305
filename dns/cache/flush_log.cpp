#include "dns/cache/flush_log.hpp"

#include <algorithm>

#include "dns/store/field_reader.hpp"

namespace graftd::dns {
namespace {

constexpr StateFormat flush_format{"flushes", 1};

bool covers(const Flush& flush, NameView name) noexcept {
    return flush.tree ? name.is_within(flush.name) : name == flush.name;
}

}  // namespace

std::vector<Flush> FlushLog::copy() const {
    const rcu::ReadGuard guard;
    return flushes_.get(guard);
}

void FlushLog::record(const Flush& flush) {
    std::vector<Flush> flushes = copy();
    std::erase_if(flushes, [&](const Flush& older) {
        return covers(flush, older.name) && (flush.tree || !older.tree);
    });
    if (flushes.size() >= max_flushes) {
        flushes.erase(flushes.begin());
        flushes.front() = {Name{}, true, flushes.front().unix_time};
    }
    flushes.push_back(flush);
    flushes_.publish(std::move(flushes));
}

bool FlushLog::hides(NameView name, std::int64_t fetched_at) const noexcept {
    const rcu::ReadGuard guard;
    return std::ranges::any_of(flushes_.get(guard), [&](const Flush& flush) {
        return fetched_at - clock_skew <= flush.unix_time && covers(flush, name);
    });
}

Stored<void> FlushLog::save(const std::filesystem::path& path) const {
    StateWriter file{path, flush_format};
    for (const Flush& flush : copy()) {
        Buffer block;
        append(block, flush.name.wire());
        block.push_back(flush.tree ? 1 : 0);
        append_u64(block, flush.unix_time);
        file.write(block);
    }
    return file.commit();
}

Stored<void> FlushLog::load(const std::filesystem::path& path) {
    auto file = StateReader::open(path, flush_format);
    if (!file) return std::unexpected(file.error());
    for (;;) {
        const auto block = file->next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return {};

        FieldReader fields{*block};
        const Flush flush{fields.name(), fields.u8() != 0, static_cast<std::int64_t>(fields.u64())};
        if (!fields.ok()) return file->damaged("a block is malformed");
        record(flush);
    }
}

}  // namespace graftd::dns
