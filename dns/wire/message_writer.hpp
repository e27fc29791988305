// Writes a message into the caller's buffer, compressing names and allocating nothing.
//
// Parts are added in message order. One that does not fit is left out whole, and the call says so.
// Names that were written are borrowed until the writer is done, for later names to be compared with.
#pragma once

#include <array>

#include "dns/wire/header.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

class MessageWriter {
public:
    // Bounds the work of compression; later names point at these or go uncompressed.
    static constexpr std::size_t max_compression_targets = 120;
    static constexpr std::size_t opt_size = 1 + record_fixed_size;
    static constexpr std::size_t option_header_size = 4;

    // The buffer must have room for a header and a question.
    MessageWriter(MutableBytes buffer, Header header) noexcept;

    void add_question(NameView name, RrType type, RrClass rr_class = RrClass::in) noexcept;
    // It begins with the record at offset `first` of the packed ones, and wraps round.
    [[nodiscard]] bool add(Section section, const RRsetView& rrset, bool with_signatures,
                           std::size_t first = 0) noexcept;

    // Keeps this many bytes free for add_opt() and the options after it.
    void reserve(std::size_t bytes) noexcept { reserved_ = bytes; }
    [[nodiscard]] bool add_opt(Rcode rcode, bool dnssec_ok) noexcept;
    // Adds an option to the OPT record, and gives the place for its value; null if there is no room.
    [[nodiscard]] std::uint8_t* add_option(EdnsOption code, std::size_t size) noexcept;
    // Adds the last option, to make the size a multiple of `block` or else to fill the buffer (RFC 7830).
    void pad(std::size_t block) noexcept;

    // Drops every record and sets TC.
    void truncate() noexcept;

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    [[nodiscard]] std::size_t room() const noexcept {
        return size_ + reserved_ < buffer_.size() ? buffer_.size() - reserved_ - size_ : 0;
    }

private:
    struct Target {
        const std::uint8_t* wire;
        std::uint16_t size;
        std::uint16_t offset;
    };

    [[nodiscard]] bool put_bytes(Bytes bytes) noexcept;
    [[nodiscard]] bool put_name(NameView name) noexcept;
    [[nodiscard]] bool put_records(const RRsetView& rrset, RrType type, RdataList records,
                                   std::size_t& count) noexcept;
    [[nodiscard]] bool put_rdata(RrType type, Bytes rdata) noexcept;
    [[nodiscard]] const Target* find_target(NameView name) const noexcept;
    void count_records(Section section, std::size_t added) noexcept;

    MutableBytes buffer_;
    std::size_t size_ = Header::size;
    std::size_t reserved_ = 0;
    std::size_t question_end_ = Header::size;
    std::size_t options_start_ = 0;
    RrClass rr_class_ = RrClass::in;
    std::size_t target_count_ = 0;
    std::array<Target, max_compression_targets> targets_;
};

}  // namespace graftd::dns
