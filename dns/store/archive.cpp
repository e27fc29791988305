#include "dns/store/archive.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "trie/htrie/siphash.hpp"

namespace graftd::dns {
namespace {

namespace fs = std::filesystem;

constexpr StateFormat manifest_format{"manifest", 1};
constexpr std::string_view manifest_name = "manifest";
constexpr std::string_view damaged_name = "damaged";  // no safe_file_name() is, as it lacks the hash

std::unexpected<StoreError> failure(std::string_view verb, const fs::path& path, std::error_code error) {
    return std::unexpected(StoreError{StoreError::Kind::system,
                                      fmt::format("cannot {} {}: {}", verb, path.string(), error.message())});
}

// Nothing is in a folder that does not exist.
Stored<std::vector<fs::path>> files_in(const fs::path& folder) {
    std::vector<fs::path> files;
    std::error_code error;
    for (fs::directory_iterator entry{folder, error}; !error && entry != fs::directory_iterator{};
         entry.increment(error)) {
        files.push_back(entry->path());
    }
    if (error && error != std::errc::no_such_file_or_directory) return failure("read", folder, error);
    return files;
}

std::optional<std::uint64_t> part_number(const fs::path& file) {
    const std::string name = file.filename().string();
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
    if (error != std::errc{} || end != name.data() + name.size()) return std::nullopt;
    return number;
}

std::vector<std::uint64_t> parts_used_by(const Manifest& manifest) {
    std::vector<std::uint64_t> used;
    for (const Version* version : {&manifest.current, &manifest.previous}) {
        for (const Part& part : version->parts) used.push_back(part.number);
    }
    std::ranges::sort(used);
    return used;
}

Stored<NamedManifest> read_manifest(const fs::path& folder) {
    auto reader = StateReader::open(folder / manifest_name, manifest_format);
    if (!reader) return std::unexpected(reader.error());
    const auto block = reader->next();
    if (!block) return std::unexpected(block.error());
    auto named = decode_manifest(*block);
    if (const auto end = reader->next(); !end) return std::unexpected(end.error());
    if (!named) return reader->damaged("it is malformed");
    if (safe_file_name(named->name) != folder.filename()) return reader->damaged("it is in the wrong folder");
    return std::move(*named);
}

Stored<fs::path> set_aside(const fs::path& folder) {
    const fs::path damaged_folder = folder.parent_path() / damaged_name;
    std::error_code error;
    fs::create_directory(damaged_folder, error);
    fs::path place = damaged_folder / folder.filename();
    while (fs::exists(place, error)) place += "+";
    fs::rename(folder, place, error);
    if (error) return failure("set aside the damaged", folder, error);
    return place;
}

// A folder gets its manifest before any part, so this is all that a crash can leave of a new one.
bool remove_if_unborn(const fs::path& folder) {
    std::error_code ignored;
    if (fs::exists(folder / manifest_name, ignored)) return false;
    fs::remove(folder / fmt::format("{}.new", manifest_name), ignored);
    return fs::remove(folder, ignored);
}

}  // namespace

std::string safe_file_name(std::string_view name) {
    constexpr std::size_t most_shown = 64;
    std::string shown;
    for (const std::uint8_t byte : as_bytes(name.substr(0, most_shown))) {
        const auto letter = static_cast<char>(fold_case(byte));
        const bool is_plain = (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9') ||
                              (!shown.empty() && (letter == '.' || letter == '-'));
        shown += is_plain ? letter : '_';
    }
    if (shown.ends_with('.')) shown.pop_back();
    return fmt::format("{}-{:016x}", shown, trie::siphash(trie::SipKey{}, as_bytes(name)));
}

Archive::Archive(const fs::path& parent, std::string name)
    : name_{std::move(name)}, folder_{parent / safe_file_name(name_)} {}

Stored<std::vector<Archive>> Archive::open_all(const fs::path& parent, const Complaint& complain) {
    const auto folders = files_in(parent);
    if (!folders) return std::unexpected(folders.error());

    std::vector<Archive> archives;
    for (const fs::path& folder : *folders) {
        std::error_code ignored;
        if (folder.filename() == damaged_name || !fs::is_directory(folder, ignored)) continue;
        if (remove_if_unborn(folder)) continue;
        auto archive = open(folder);
        if (archive) {
            archives.push_back(std::move(*archive));
            continue;
        }
        const StoreError& error = archive.error();
        if (error.kind != StoreError::Kind::damaged && error.kind != StoreError::Kind::missing) {
            return std::unexpected(error);
        }
        const auto place = set_aside(folder);
        if (!place) return std::unexpected(place.error());
        complain(fmt::format("{}; its folder is not used, and is kept as {}", error.text, place->string()));
    }
    return archives;
}

Stored<Archive> Archive::open(const fs::path& folder) {
    auto named = read_manifest(folder);
    if (!named) return std::unexpected(named.error());
    const auto files = files_in(folder);
    if (!files) return std::unexpected(files.error());

    Archive archive{folder.parent_path(), std::move(named->name)};
    archive.manifest_ = std::move(named->manifest);
    archive.has_folder_ = true;
    for (const fs::path& file : *files) {
        std::error_code ignored;
        if (file.extension() == ".new") fs::remove(file, ignored);
        if (const auto number = part_number(file)) archive.parts_on_disk_.push_back(*number);
    }
    std::ranges::sort(archive.parts_on_disk_);
    for (const auto& taken : {archive.parts_on_disk_, parts_used_by(archive.manifest_)}) {
        if (!taken.empty()) archive.next_part_ = std::max(archive.next_part_, taken.back() + 1);
    }
    archive.delete_unused_parts();
    return archive;
}

fs::path Archive::path_of(Part part) const {
    return folder_ / std::to_string(part.number);
}

Stored<void> Archive::create_folder() {
    if (has_folder_) return {};
    const fs::path parent = folder_.parent_path();
    std::error_code error;
    fs::create_directories(folder_, error);
    if (error) return failure("create", folder_, error);

    auto made = write_manifest(manifest_);
    if (made) made = sync_folder(parent);
    if (made) made = sync_folder(parent.parent_path());
    has_folder_ = made.has_value();
    return made;
}

Stored<void> Archive::write_manifest(const Manifest& manifest) const {
    StateWriter writer{folder_ / manifest_name, manifest_format};
    writer.write(encode_manifest(name_, manifest));
    return writer.commit();
}

Stored<Part> Archive::write_part(StateFormat format, const std::function<void(StateWriter&)>& fill) {
    if (const auto made = create_folder(); !made) return std::unexpected(made.error());
    Part part{next_part_++};
    parts_on_disk_.push_back(part.number);

    StateWriter writer{path_of(part), format};
    fill(writer);
    if (const auto written = writer.commit(); !written) {
        parts_on_disk_.pop_back();
        return std::unexpected(written.error());
    }
    std::error_code error;
    part.size = fs::file_size(path_of(part), error);
    if (error) return failure("read", path_of(part), error);
    return part;
}

Stored<void> Archive::commit(Manifest next) {
    auto written = create_folder();
    if (!written) return written;
    written = write_manifest(next);
    if (written) {
        manifest_ = std::move(next);
    } else if (const auto found = read_manifest(folder_); !found || found->manifest != manifest_) {
        // The failure came after the renaming. Unless that can be undone, a restart may need either's parts.
        if (!write_manifest(manifest_)) return written;
    }
    delete_unused_parts();
    return written;
}

void Archive::delete_unused_parts() {
    if (!may_delete_) return;
    const std::vector<std::uint64_t> used = parts_used_by(manifest_);
    std::error_code ignored;  // what stays is tried again at the next start
    std::erase_if(parts_on_disk_, [&](std::uint64_t number) {
        return !std::ranges::binary_search(used, number) && fs::remove(path_of({number}), ignored);
    });
    if (used.empty() && manifest_.configured.empty()) {
        fs::remove(folder_ / manifest_name, ignored);
        fs::remove(folder_, ignored);
        has_folder_ = false;
    }
}

// Links take no room, and the same damage found at every start is kept once.
std::string Archive::keep_damaged(const StoreError& error) {
    const std::vector<std::uint64_t> used = parts_used_by(manifest_);
    const fs::path place = folder_.parent_path() / damaged_name /
                           fmt::format("{}.{}", folder_.filename().string(), used.empty() ? 0 : used.back());
    const auto files = files_in(folder_);
    std::error_code failed;
    fs::create_directories(place, failed);
    for (const fs::path& file : files.value_or(std::vector<fs::path>{})) {
        fs::path link = place / file.filename();
        std::error_code ignored;
        while (fs::exists(link, ignored) && !fs::equivalent(file, link, ignored)) link += "+";
        if (!failed && !fs::exists(link, ignored)) fs::create_hard_link(file, link, failed);
    }
    if (failed || !files) may_delete_ = false;
    return fmt::format("{}; the files are kept in {}", error.text, (may_delete_ ? place : folder_).string());
}

}  // namespace graftd::dns
