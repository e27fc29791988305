// What a configured file held when it was read, together with the files that it included. It goes by
// content: neither touching a file nor copying it back from a backup is a change.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

struct Fingerprint {
    struct File {
        std::string path;
        std::uint64_t size = 0;
        std::uint32_t checksum = 0;

        // Takes in the file's next bytes.
        void add(Bytes bytes) noexcept;
        bool operator==(const File&) const = default;
    };

    std::vector<File> files;  // the configured one first; empty if none is configured

    bool operator==(const Fingerprint&) const = default;
    [[nodiscard]] bool empty() const noexcept { return files.empty(); }
    // Wherever the files lie.
    [[nodiscard]] bool has_content_of(const Fingerprint& other) const noexcept;
    // Whether it is of the file at `path`, and every file still holds the same. It reads them all, which
    // is far quicker than parsing them.
    [[nodiscard]] bool is_current(const std::filesystem::path& path) const;

    // Wraps `read`, a source of a file's bytes such as Input::read, so that they are taken in as they pass.
    // The fingerprint must stay in place for as long as the result is read from.
    template <typename Source>
    [[nodiscard]] auto watch(std::string path, Source read) {
        files.push_back({std::move(path)});
        return [this, index = files.size() - 1, read = std::move(read)](MutableBytes into) mutable {
            auto size = read(into);
            if (size) files[index].add(into.first(*size));
            return size;
        };
    }
};

}  // namespace graftd::dns
