#include <algorithm>
#include <cassert>
#include <system_error>
#include <utility>

#include "trie/htrie/image.hpp"
#include "trie/htrie/raw.hpp"

namespace graftd::trie::htrie {

std::expected<RawTrie, std::string> RawTrie::open(std::size_t key_size, std::size_t record_size,
                                                  const Options& options) try {
    assert(key_size != 0 && key_size <= max_key_size && record_size <= max_record_size);
    const auto layout = Layout::plan(key_size, record_size, options);
    if (!layout) return std::unexpected(layout.error());
    const auto empty_table = [&](Mapping zeroes) {
        // A secret key, so that whoever chooses the keys cannot aim them at one chain.
        const TableState state{.hash_key = random_sip_key()};
        return std::make_unique<Table>(*layout, options, std::move(zeroes), state);
    };
    if (options.file.empty()) {
        return RawTrie{nullptr, empty_table(map_zeroes(layout->bytes)), Origin::created};
    }

    auto file = std::make_unique<File>(options.file);
    auto loaded = load_image(*file, *layout, options);
    if (!loaded) file->reset(layout->bytes);
    auto table = loaded ? std::move(*loaded) : empty_table(file->map(layout->bytes));
    // From here on the file falls behind the table, so a crash must not leave it marked clean.
    mark_in_use(*file, *table);
    return RawTrie{std::move(file), std::move(table), loaded ? Origin::restored : loaded.error()};
} catch (const std::system_error& error) {
    return std::unexpected(error.what());
}

RawTrie::RawTrie(std::unique_ptr<File> file, std::unique_ptr<Table> table, Origin origin) noexcept
    : file_{std::move(file)}, table_{std::move(table)}, origin_{origin} {}

RawTrie::RawTrie(RawTrie&& other) noexcept = default;

RawTrie& RawTrie::operator=(RawTrie&& other) noexcept {
    // The old table ends up here, and is saved to its file by the destructor.
    RawTrie taken{std::move(other)};
    std::swap(file_, taken.file_);
    std::swap(table_, taken.table_);
    origin_ = taken.origin_;
    return *this;
}

RawTrie::~RawTrie() {
    try {
        [[maybe_unused]] const auto unreported = close();
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the next open reports it as unclean
    }
}

std::optional<RawHandle> RawTrie::handle() {
    const auto seat = table_->take_seat();
    if (!seat) return std::nullopt;
    return RawHandle{*table_, *seat};
}

std::size_t RawTrie::size() const noexcept {
    return table_->size.load(std::memory_order_relaxed);
}

std::size_t RawTrie::capacity() const noexcept {
    return table_->layout.capacity;
}

std::expected<Census, std::string> RawTrie::audit() const {
    return table_->audit();
}

std::expected<void, std::string> RawTrie::close() try {
    // Taken first, so that the trie is closed even if saving fails, and a second call does nothing.
    const auto file = std::move(file_);
    const auto table = std::move(table_);
    assert(!table || std::ranges::none_of(table->seats_taken, std::identity{}));
    if (file) save_image(*file, *table);
    return {};
} catch (const std::system_error& error) {
    return std::unexpected(error.what());
}

}  // namespace graftd::trie::htrie
