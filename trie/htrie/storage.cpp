#include "trie/htrie/storage.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace graftd::trie::htrie {

void Unmap::operator()(std::uint8_t* bytes) const noexcept {
    munmap(bytes, size);
}

Mapping map_zeroes(std::size_t size) {
    void* bytes = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED) throw std::system_error{errno, std::generic_category(), "cannot map memory"};
    return {static_cast<std::uint8_t*>(bytes), Unmap{size}};
}

File::File(std::string path)
    : path_{std::move(path)},
      descriptor_{open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, S_IRUSR | S_IWUSR)} {
    if (descriptor_ < 0) fail("open", errno);
    if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0) {
        const int error = errno == EWOULDBLOCK ? EBUSY : errno;
        close(descriptor_);
        fail("lock", error);
    }
}

File::~File() {
    close(descriptor_);
}

std::size_t File::size() const {
    struct stat status{};
    if (fstat(descriptor_, &status) != 0) fail("examine", errno);
    if (!S_ISREG(status.st_mode)) fail("keep entries in the special file", EINVAL);
    return status.st_size;
}

void File::reset(std::size_t size) {
    if (ftruncate(descriptor_, 0) != 0) fail("empty", errno);
    int error = EINTR;
    while (error == EINTR) error = posix_fallocate(descriptor_, 0, static_cast<off_t>(size));
    if (error == 0) return;
    // Part of the room may have been taken, on a disk that has none to spare.
    if (ftruncate(descriptor_, 0) != 0) fail("empty", errno);
    fail("make room for", error);
}

Mapping File::map(std::size_t size) const {
    void* bytes = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, descriptor_, 0);
    if (bytes == MAP_FAILED) fail("map", errno);
    return {static_cast<std::uint8_t*>(bytes), Unmap{size}};
}

bool File::read_start(std::span<std::uint8_t> bytes) const {
    const ssize_t count = pread(descriptor_, bytes.data(), bytes.size(), 0);
    if (count < 0) fail("read", errno);
    return static_cast<std::size_t>(count) == bytes.size();
}

void File::write(std::size_t offset, std::span<const std::uint8_t> bytes) {
    while (!bytes.empty()) {
        const ssize_t count = pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
        if (count < 0 && errno == EINTR) continue;
        if (count < 0) fail("write", errno);
        offset += count;
        bytes = bytes.subspan(count);
    }
}

void File::sync() {
    if (fdatasync(descriptor_) != 0) fail("flush", errno);
}

void File::fail(const char* action, int error) const {
    throw std::system_error{error, std::generic_category(), std::string{"cannot "} + action + " " + path_};
}

}  // namespace graftd::trie::htrie
