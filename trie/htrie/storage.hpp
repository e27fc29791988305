// The memory and the file under an HTrie. Failures throw std::system_error, naming the file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

namespace graftd::trie::htrie {

struct Unmap {
    std::size_t size = 0;
    void operator()(std::uint8_t* bytes) const noexcept;
};
using Mapping = std::unique_ptr<std::uint8_t, Unmap>;

[[nodiscard]] Mapping map_zeroes(std::size_t size);

// A regular file that only its owner can read, locked against other users while this lives.
class File {
public:
    explicit File(std::string path);
    ~File();
    File(const File&) = delete;
    File& operator=(const File&) = delete;

    [[nodiscard]] std::size_t size() const;
    // Replaces the content by zeroes, for which it reserves room on the disk.
    void reset(std::size_t size);

    // The mapping is private, and changes reach the file through write(). A store to a shared one could
    // stall behind the disk, or raise SIGBUS when a copy-on-write file system fills up.
    [[nodiscard]] Mapping map(std::size_t size) const;
    // False if the file is too short.
    [[nodiscard]] bool read_start(std::span<std::uint8_t> bytes) const;
    void write(std::size_t offset, std::span<const std::uint8_t> bytes);
    void sync();

private:
    [[noreturn]] void fail(const char* action, int error) const;

    std::string path_;
    int descriptor_;
};

}  // namespace graftd::trie::htrie
