#include "dns/store/fingerprint.hpp"

#include <zlib.h>

#include <algorithm>

#include "dns/store/state_file.hpp"

namespace graftd::dns {
namespace {

bool is_unchanged(const Fingerprint::File& seen) {
    std::error_code error;
    if (std::filesystem::file_size(seen.path, error) != seen.size || error) return false;
    const std::unique_ptr<std::FILE, FileCloser> file{std::fopen(seen.path.c_str(), "re")};
    if (!file) return false;

    constexpr std::size_t piece_size = 65536;
    Buffer piece(piece_size);
    Fingerprint::File now{seen.path};
    while (const std::size_t size = std::fread(piece.data(), 1, piece.size(), file.get())) {
        now.add(Bytes{piece}.first(size));
    }
    return now == seen;
}

}  // namespace

void Fingerprint::File::add(Bytes bytes) noexcept {
    if (bytes.empty()) return;
    size += bytes.size();
    checksum = static_cast<std::uint32_t>(crc32_z(checksum, bytes.data(), bytes.size()));
}

bool Fingerprint::has_content_of(const Fingerprint& other) const noexcept {
    return std::ranges::equal(files, other.files, [](const File& left, const File& right) {
        return left.size == right.size && left.checksum == right.checksum;
    });
}

bool Fingerprint::is_current(const std::filesystem::path& path) const {
    return !empty() && files.front().path == path.string() && std::ranges::all_of(files, is_unchanged);
}

}  // namespace graftd::dns
