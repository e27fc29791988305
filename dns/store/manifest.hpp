// What an Archive knows of its versions, and what wins when a configured file and a command meet.
#pragma once

#include <optional>

#include "dns/store/fingerprint.hpp"

namespace graftd::dns {

struct Part {
    std::uint64_t number = 0;
    std::uint64_t size = 0;  // of the file

    bool operator==(const Part&) const = default;
};

// Who made a version, or took the thing away. The numbers are stored.
enum class Origin : std::uint8_t { configuration = 0, command = 1, transfer = 2 };

struct Version {
    Origin origin = Origin::configuration;
    std::vector<Part> parts;  // a whole copy, then any changes to it

    [[nodiscard]] bool exists() const noexcept { return !parts.empty(); }
    bool operator==(const Version&) const = default;
};

// Whether a version has so many changes that it should be stored whole again. Spread over those changes,
// that costs each a bounded amount.
[[nodiscard]] bool needs_compaction(const Version& version) noexcept;

// Where the configuration and a command meet, the later change wins.
enum class Precedence : std::uint8_t {
    stored,     // the configuration says what it said before, so the current version stands, even if absent
    file,       // the file is new, or its content has changed
    withdrawn,  // the configuration no longer has the file
};

// `seen` is the file as it was last taken in, and `now` is as it is. Either is empty if there is no file.
[[nodiscard]] Precedence precedence(const Fingerprint& seen, const Fingerprint& now) noexcept;

struct Manifest {
    Version current;
    Version previous;            // what a rollback returns to
    Fingerprint configured;      // the configured file as it was last taken in
    std::int64_t refreshed = 0;  // when a transfer last confirmed the current version, in Unix time

    // With `next` as the current version, and the last one that existed as the previous.
    [[nodiscard]] Manifest followed_by(Version next) const;
    // With no current version and no file. Only what a command made is kept, for a rollback.
    [[nodiscard]] Manifest withdrawn() const;

    bool operator==(const Manifest&) const = default;
};

struct NamedManifest {
    std::string name;
    Manifest manifest;
};

[[nodiscard]] Buffer encode_manifest(std::string_view name, const Manifest& manifest);
// Nothing if the bytes are malformed.
[[nodiscard]] std::optional<NamedManifest> decode_manifest(Bytes bytes);

}  // namespace graftd::dns
