#include "dns/store/state_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cerrno>
#include <system_error>

namespace graftd::dns {
namespace {

constexpr std::size_t kind_offset = 8;
constexpr std::size_t version_offset = 16;
using FileHeader = std::array<std::uint8_t, version_offset + 4>;
using Word = std::array<std::uint8_t, 4>;

FileHeader header_of(StateFormat format) noexcept {
    assert(format.kind.size() <= version_offset - kind_offset);
    FileHeader header{};
    std::ranges::copy(std::string_view{"graftd"}, header.begin());
    std::ranges::copy(format.kind, header.begin() + kind_offset);
    store_u32(&header[version_offset], format.version);
    return header;
}

Word word_of(std::size_t value) noexcept {
    Word word;
    store_u32(word.data(), static_cast<std::uint32_t>(value));
    return word;
}

std::uint32_t extend(std::uint32_t checksum, Bytes bytes) noexcept {
    return bytes.empty() ? checksum
                         : static_cast<std::uint32_t>(crc32_z(checksum, bytes.data(), bytes.size()));
}

std::unexpected<StoreError> system_failure(std::string_view verb, const std::filesystem::path& path,
                                           int error) {
    const auto kind =
        error == ENOENT && verb == "read" ? StoreError::Kind::missing : StoreError::Kind::system;
    return std::unexpected(StoreError{
        kind, fmt::format("cannot {} {}: {}", verb, path.string(), std::generic_category().message(error))});
}

}  // namespace

StateWriter::StateWriter(std::filesystem::path path, StateFormat format)
    : path_{std::move(path)}, draft_{path_.string() + ".new"} {
    const int descriptor = ::open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    check(descriptor >= 0);
    if (descriptor < 0) return;
    file_.reset(fdopen(descriptor, "w"));
    check(file_ != nullptr);
    if (!file_) ::close(descriptor);

    const FileHeader header = header_of(format);
    checksum_ = extend(checksum_, header);
    put(header);
}

StateWriter::~StateWriter() {
    if (file_) ::unlink(draft_.c_str());
}

void StateWriter::check(bool succeeded) noexcept {
    if (!succeeded && error_ == 0) error_ = errno;
}

void StateWriter::put(Bytes bytes) noexcept {
    if (error_ == 0 && !bytes.empty()) check(std::fwrite(bytes.data(), bytes.size(), 1, file_.get()) == 1);
}

void StateWriter::put_block(Bytes payload) noexcept {
    const Word size = word_of(payload.size());
    checksum_ = extend(extend(checksum_, size), payload);
    put(size);
    put(payload);
    put(word_of(checksum_));
}

void StateWriter::write(Bytes payload) noexcept {
    if (payload.size() > max_block_size && error_ == 0) error_ = EFBIG;
    if (!payload.empty()) put_block(payload);
}

Stored<void> StateWriter::commit() {
    put_block({});
    if (error_ == 0) check(std::fflush(file_.get()) == 0 && ::fsync(fileno(file_.get())) == 0);
    if (error_ == 0) check(::rename(draft_.c_str(), path_.c_str()) == 0);
    if (error_ != 0) return system_failure("write", path_, error_);
    file_.reset();
    return sync_folder(path_.parent_path());
}

Stored<StateReader> StateReader::open(const std::filesystem::path& path, StateFormat format) {
    StateReader reader{path};
    reader.file_.reset(std::fopen(path.c_str(), "re"));
    if (!reader.file_) return system_failure("read", path, errno);

    FileHeader header;
    if (const auto read = reader.get(header); !read) return std::unexpected(read.error());
    if (!std::equal(header.begin(), header.begin() + version_offset, header_of(format).begin())) {
        return reader.damaged(fmt::format("it is not a graftd {} file", format.kind));
    }
    reader.checksum_ = extend(0, header);
    reader.version_ = load_u32(&header[version_offset]);
    if (reader.version_ > format.version) {
        // The first checksum covers the header, and tells a later version from a damaged number.
        if (const auto block = reader.next(); !block) return std::unexpected(block.error());
        return std::unexpected(StoreError{
            StoreError::Kind::too_new, fmt::format("{} has format version {}, and this graftd reads up to {}",
                                                   path.string(), reader.version_, format.version)});
    }
    return reader;
}

Stored<void> StateReader::get(MutableBytes bytes) {
    if (bytes.empty() || std::fread(bytes.data(), bytes.size(), 1, file_.get()) == 1) return {};
    if (std::ferror(file_.get()) != 0) return system_failure("read", path_, errno);
    return damaged("it ends too early");
}

Stored<Bytes> StateReader::next() {
    Word size;
    if (const auto read = get(size); !read) return std::unexpected(read.error());
    if (load_u32(size.data()) > max_block_size) return damaged("a block has an impossible size");

    payload_.resize(load_u32(size.data()));
    Word checksum;
    auto read = get(payload_);
    if (read) read = get(checksum);
    if (!read) return std::unexpected(read.error());

    checksum_ = extend(extend(checksum_, size), payload_);
    if (checksum != word_of(checksum_)) return damaged("a checksum does not match");
    return Bytes{payload_};
}

std::unexpected<StoreError> StateReader::damaged(std::string_view cause) const {
    return std::unexpected(
        StoreError{StoreError::Kind::damaged, fmt::format("{} is damaged: {}", path_.string(), cause)});
}

Stored<void> sync_folder(const std::filesystem::path& folder) {
    const int descriptor = ::open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) return system_failure("open", folder, errno);
    const int error = ::fsync(descriptor) == 0 ? 0 : errno;
    ::close(descriptor);
    if (error != 0) return system_failure("write", folder, error);
    return {};
}

}  // namespace graftd::dns
