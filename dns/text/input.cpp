#include "dns/text/input.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

namespace graftd::dns {
namespace {

std::string last_error() {
    return std::generic_category().message(errno);
}

OrCause<std::size_t> read_some(int descriptor, MutableBytes buffer) {
    while (true) {
        const ssize_t count = ::read(descriptor, buffer.data(), buffer.size());
        if (count >= 0) return static_cast<std::size_t>(count);
        if (errno != EINTR) return std::unexpected("cannot read: " + last_error());
    }
}

class FileSource {
public:
    explicit FileSource(int descriptor) noexcept : descriptor_{descriptor} {}
    FileSource(FileSource&& other) noexcept : descriptor_{std::exchange(other.descriptor_, -1)} {}
    ~FileSource() {
        if (descriptor_ >= 0) ::close(descriptor_);
    }

    OrCause<std::size_t> operator()(MutableBytes buffer) const { return read_some(descriptor_, buffer); }

private:
    int descriptor_;
};

Input describe(std::string name, int descriptor, ByteSource source) {
    Input input{std::move(name), std::move(source)};
    struct stat status{};
    if (::fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)) {
        input.identity = fmt::format("{}:{}", status.st_dev, status.st_ino);
        input.size = status.st_size;
    }
    return input;
}

OrCause<Input> open_file(const std::string& path, int flags) {
    if (path.contains('\0')) return std::unexpected("the path has a zero byte in it");
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | flags);
    if (descriptor < 0) return std::unexpected(last_error());
    return describe(path, descriptor, FileSource{descriptor});
}

}  // namespace

std::expected<Input, TextError> open_input(const std::string& path) {
    auto input = open_file(path, 0);
    if (!input) return std::unexpected(TextError{path, 0, "cannot open: " + input.error()});
    return std::move(*input);
}

Input descriptor_input(std::string name, int descriptor) {
    return describe(std::move(name), descriptor,
                    [descriptor](MutableBytes buffer) { return read_some(descriptor, buffer); });
}

Input memory_input(std::string name, std::string_view text) {
    auto read = [rest = as_bytes(text)](MutableBytes buffer) mutable -> OrCause<std::size_t> {
        const std::size_t count = std::min(rest.size(), buffer.size());
        std::ranges::copy(rest.first(count), buffer.begin());
        rest = rest.subspan(count);
        return count;
    };
    return {.name = std::move(name), .read = read, .size = text.size()};
}

OrCause<Input> open_included_file(const std::string& path, const std::string& including_file) {
    const std::string beside = including_file.substr(0, including_file.rfind('/') + 1) + path;
    const bool is_beside = !path.starts_with('/') && ::access(beside.c_str(), F_OK) == 0;
    auto input = open_file(is_beside ? beside : path, O_NONBLOCK);
    if (input && input->identity.empty()) return std::unexpected("it is not a regular file");
    return input;
}

}  // namespace graftd::dns
