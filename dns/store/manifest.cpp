#include "dns/store/manifest.hpp"

#include <utility>

#include <algorithm>

#include "dns/store/field_reader.hpp"

namespace graftd::dns {
namespace {

void append_version(Buffer& out, const Version& version) {
    out.push_back(std::to_underlying(version.origin));
    append_u32(out, static_cast<std::uint32_t>(version.parts.size()));
    for (const Part& part : version.parts) {
        append_u64(out, part.number);
        append_u64(out, part.size);
    }
}

std::optional<Version> read_version(FieldReader& in) {
    Version version{Origin{in.u8()}};
    if (version.origin > Origin::transfer) return std::nullopt;
    for (std::uint32_t left = in.u32(); left > 0 && in.ok(); --left) {
        version.parts.push_back({in.u64(), in.u64()});
    }
    return version;
}

}  // namespace

Precedence precedence(const Fingerprint& seen, const Fingerprint& now) noexcept {
    if (now.has_content_of(seen)) return Precedence::stored;
    return now.empty() ? Precedence::withdrawn : Precedence::file;
}

bool needs_compaction(const Version& version) noexcept {
    // A small file takes a whole block of the disk, and as long to open as many records take to read.
    constexpr std::uint64_t cost_of_a_file = 16384;
    constexpr std::uint64_t least_cost = 32 * cost_of_a_file;
    constexpr std::size_t most_changes = 2000;
    if (!version.exists()) return false;

    const auto changes = std::span{version.parts}.subspan(1);
    std::uint64_t cost = 0;
    for (const Part& change : changes) cost += cost_of_a_file + change.size;
    return changes.size() >= most_changes || cost > std::max(least_cost, version.parts.front().size / 2);
}

Manifest Manifest::followed_by(Version next) const {
    return {std::move(next), current.exists() ? current : previous, configured, refreshed};
}

Manifest Manifest::withdrawn() const {
    for (const Version* version : {&current, &previous}) {
        if (version->exists() && version->origin == Origin::command) return {.previous = *version};
    }
    return {};
}

Buffer encode_manifest(std::string_view name, const Manifest& manifest) {
    Buffer out;
    append_counted(out, as_bytes(name));
    append_version(out, manifest.current);
    append_version(out, manifest.previous);
    append_u64(out, manifest.refreshed);
    append_u32(out, static_cast<std::uint32_t>(manifest.configured.files.size()));
    for (const Fingerprint::File& file : manifest.configured.files) {
        append_counted(out, as_bytes(file.path));
        append_u64(out, file.size);
        append_u32(out, file.checksum);
    }
    return out;
}

std::optional<NamedManifest> decode_manifest(Bytes bytes) {
    FieldReader in{bytes};
    const std::string_view name = as_text(in.counted_bytes());
    auto current = read_version(in);
    auto previous = read_version(in);
    if (!current || !previous) return std::nullopt;

    Manifest manifest{std::move(*current), std::move(*previous), {}, static_cast<std::int64_t>(in.u64())};
    for (std::uint32_t left = in.u32(); left > 0 && in.ok(); --left) {
        manifest.configured.files.push_back({std::string{as_text(in.counted_bytes())}, in.u64(), in.u32()});
    }
    if (!in.ok() || !in.at_end()) return std::nullopt;
    return NamedManifest{std::string{name}, std::move(manifest)};
}

}  // namespace graftd::dns
