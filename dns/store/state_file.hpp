// The container of everything that graftd stores: versioned, checksummed, and replaced whole or not at all.
//
//     "graftd" 00 00 | kind (8 bytes, padded with 00) | version (u32) | block... | an empty block
//     block: size (u32) | payload | CRC-32 (u32) of the file's bytes so far, less the earlier checksums
//
// Numbers are big-endian. What the payloads mean is up to the kind.
#pragma once

#include <expected>
#include <filesystem>
#include <memory>
#include <string>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

struct StateFormat {
    std::string_view kind;  // at most 8 bytes
    std::uint32_t version;  // the one written; earlier ones are read too
};

struct StoreError {
    enum class Kind : std::uint8_t { missing, damaged, too_new, system };

    Kind kind;
    std::string text;  // names the file and the cause
};

template <typename T>
using Stored = std::expected<T, StoreError>;

inline constexpr std::size_t max_block_size = std::size_t{16} << 20;

struct FileCloser {
    void operator()(std::FILE* file) const noexcept { std::fclose(file); }
};

// Writes beside the file, and takes its place on commit(). Destroyed before that, it leaves no trace.
class StateWriter {
public:
    StateWriter(std::filesystem::path path, StateFormat format);
    ~StateWriter();
    StateWriter(const StateWriter&) = delete;
    StateWriter& operator=(const StateWriter&) = delete;

    // An empty payload is skipped. A failure is kept for commit() to report.
    void write(Bytes payload) noexcept;
    // Once this succeeds, the file survives a crash or a power cut.
    [[nodiscard]] Stored<void> commit();

private:
    void put(Bytes bytes) noexcept;
    void put_block(Bytes payload) noexcept;
    void check(bool succeeded) noexcept;

    std::filesystem::path path_;
    std::filesystem::path draft_;
    std::unique_ptr<std::FILE, FileCloser> file_;
    std::uint32_t checksum_ = 0;
    int error_ = 0;
};

class StateReader {
public:
    [[nodiscard]] static Stored<StateReader> open(const std::filesystem::path& path, StateFormat format);

    [[nodiscard]] std::uint32_t version() const noexcept { return version_; }
    // The next payload, valid until the next call; empty at the end of a whole file.
    [[nodiscard]] Stored<Bytes> next();
    // For a payload that passed its checksum and yet makes no sense.
    [[nodiscard]] std::unexpected<StoreError> damaged(std::string_view cause) const;

private:
    explicit StateReader(std::filesystem::path path) : path_{std::move(path)} {}
    [[nodiscard]] Stored<void> get(MutableBytes bytes);

    std::filesystem::path path_;
    std::unique_ptr<std::FILE, FileCloser> file_;
    std::uint32_t version_ = 0;
    std::uint32_t checksum_ = 0;
    Buffer payload_;
};

// Makes the creation, renaming or removal of files in a folder durable.
[[nodiscard]] Stored<void> sync_folder(const std::filesystem::path& folder);

}  // namespace graftd::dns
