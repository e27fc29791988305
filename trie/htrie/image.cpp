#include "trie/htrie/image.hpp"

#include <cstring>
#include <filesystem>

namespace graftd::trie::htrie {
namespace {

using Extent = std::span<const std::uint8_t>;

constexpr std::array<char, 8> file_magic{'g', 'r', 'a', 'f', 't', 'H', 'T', '\n'};
constexpr std::uint32_t format_version = 1;

enum class ShutdownMark : std::uint64_t { in_use = 1, clean = 2 };

// What a file must share with its reader. Numbers are in the writer's byte order, which `version` shows.
struct ImageFormat {
    std::uint32_t version = format_version;
    std::uint32_t schema = 0;
    std::uint32_t key_size = 0;
    std::uint32_t record_size = 0;
    std::uint64_t bytes = 0;
    std::uint64_t capacity = 0;
    std::uint64_t handles = 0;
    std::uint64_t hash_sample = 0;

    bool operator==(const ImageFormat&) const = default;
};

struct ImageHeader {
    std::array<char, 8> magic = file_magic;
    ImageFormat format;
    ShutdownMark mark = ShutdownMark::in_use;
    TableState state;
    std::uint64_t checksum = 0;  // of the header with zero here, and of the extents
};
// It is summed and written as bytes, so it must have no padding.
static_assert(std::has_unique_object_representations_v<ImageHeader> && sizeof(ImageHeader) <= header_size);

ImageFormat format_of(const Layout& layout, const Options& options) {
    // The hash of a fixed key shows whether the file was written with the same hash function.
    const std::vector<std::uint8_t> sample_key(layout.key_size, 1);
    return {.schema = options.schema,
            .key_size = static_cast<std::uint32_t>(layout.key_size),
            .record_size = static_cast<std::uint32_t>(layout.record_size),
            .bytes = layout.bytes,
            .capacity = layout.capacity,
            .handles = options.handles,
            .hash_sample = options.hash(SipKey{}, sample_key)};
}

std::span<std::uint8_t> bytes_of(ImageHeader& header) noexcept {
    return {reinterpret_cast<std::uint8_t*>(&header), sizeof header};
}

// The parts of the mapping that have been written.
std::vector<Extent> settle(Table& table) {
    std::vector<Extent> extents{
        {table.mapping.get() + header_size, table.layout.root_links() * sizeof(Link)}};
    for (Pool* pool : {&table.nodes, &table.buckets, &table.entries}) {
        for (const Extent extent : pool->settle()) extents.push_back(extent);
    }
    return extents;
}

std::uint64_t checksum(ImageHeader header, std::span<const Extent> extents) noexcept {
    header.checksum = 0;
    // Each sum keys the next, so the extents need not be copied together. It detects damage, not forgery.
    SipKey chained{};
    std::uint64_t sum = siphash(chained, bytes_of(header));
    for (const Extent extent : extents) {
        std::memcpy(chained.data(), &sum, sizeof sum);
        sum = siphash(chained, extent);
    }
    return sum;
}

// Must hold before a Table is made, since the extents that are summed come from these counts.
bool fits(const TableState& state, const Layout& layout) noexcept {
    return state.nodes.used <= layout.nodes.count && state.buckets.used <= layout.buckets.count &&
           state.entries.used <= layout.entries.count;
}

}  // namespace

std::expected<std::unique_ptr<Table>, Origin> load_image(const File& file, const Layout& layout,
                                                         const Options& options) {
    const std::size_t size = file.size();
    if (size == 0) return std::unexpected(Origin::created);

    ImageHeader header;
    if (!file.read_start(bytes_of(header)) || header.magic != file_magic) {
        return std::unexpected(Origin::damaged);
    }
    if (header.format != format_of(layout, options)) return std::unexpected(Origin::incompatible);
    if (header.mark == ShutdownMark::in_use) return std::unexpected(Origin::unclean);
    if (size != layout.bytes || !fits(header.state, layout)) return std::unexpected(Origin::damaged);

    // The audit is for a file whose checksum is right and whose offsets are not.
    auto table = std::make_unique<Table>(layout, options, file.map(size), header.state);
    if (checksum(header, settle(*table)) != header.checksum || !table->audit()) {
        return std::unexpected(Origin::damaged);
    }
    return table;
}

std::optional<std::uint32_t> schema_of(const std::string& file) try {
    std::error_code ignored;
    ImageHeader header;
    if (!std::filesystem::is_regular_file(file, ignored) || !File{file}.read_start(bytes_of(header)))
        return std::nullopt;
    return header.magic == file_magic ? std::optional{header.format.schema} : std::nullopt;
} catch (const std::system_error&) {
    return std::nullopt;
}

void mark_in_use(File& file, const Table& table) {
    ImageHeader header{.format = format_of(table.layout, table.options), .mark = ShutdownMark::in_use};
    file.write(0, bytes_of(header));
    file.sync();
}

void save_image(File& file, Table& table) {
    const std::vector<Extent> extents = settle(table);
    // The file is still marked in use, so a crash among these writes is seen as unclean. The sync keeps the
    // clean mark from reaching the disk before them.
    for (const Extent extent : extents) file.write(extent.data() - table.mapping.get(), extent);
    file.sync();

    ImageHeader header{.format = format_of(table.layout, table.options),
                       .mark = ShutdownMark::clean,
                       .state = table.state()};
    header.checksum = checksum(header, extents);
    file.write(0, bytes_of(header));
    file.sync();
}

}  // namespace graftd::trie::htrie
