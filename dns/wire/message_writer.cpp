#include "dns/wire/message_writer.hpp"

#include <algorithm>
#include <cassert>
#include <cstring>

#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t pointer_flag = 0xc000;
constexpr std::size_t max_pointer_offset = 0x3fff;

}  // namespace

MessageWriter::MessageWriter(MutableBytes buffer, Header header) noexcept : buffer_{buffer} {
    assert(buffer.size() >= Header::size + max_name_size + 4);
    std::memset(buffer_.data(), 0, Header::size);
    store_u16(buffer_.data(), header.id);
    store_u16(&buffer_[2], header.bits);
}

void MessageWriter::add_question(NameView name, RrType type, RrClass rr_class) noexcept {
    assert(size_ == Header::size);
    for (NameView suffix = name; !suffix.is_root() && target_count_ < targets_.size();
         suffix = suffix.parent()) {
        targets_[target_count_++] = {suffix.wire().data(), static_cast<std::uint16_t>(suffix.size()),
                                     static_cast<std::uint16_t>(size_ + name.size() - suffix.size())};
    }
    std::memcpy(&buffer_[size_], name.wire().data(), name.size());
    size_ += name.size();
    store_u16(&buffer_[size_], std::to_underlying(type));
    store_u16(&buffer_[size_ + 2], std::to_underlying(rr_class));
    size_ += 4;
    store_u16(&buffer_[4], 1);
    question_end_ = size_;
    if (rr_class == RrClass::chaos) rr_class_ = rr_class;
}

bool MessageWriter::add(Section section, const RRsetView& rrset, bool with_signatures,
                        std::size_t first) noexcept {
    const std::size_t size_before = size_;
    const std::size_t targets_before = target_count_;
    std::size_t count = 0;
    const Bytes packed = rrset.records.packed();
    if (put_records(rrset, rrset.type, RdataList{packed.subspan(first)}, count) &&
        (first == 0 || put_records(rrset, rrset.type, RdataList{packed.first(first)}, count)) &&
        (!with_signatures || put_records(rrset, RrType::rrsig, rrset.signatures, count))) {
        count_records(section, count);
        return true;
    }
    size_ = size_before;
    target_count_ = targets_before;
    return false;
}

bool MessageWriter::add_opt(Rcode rcode, bool dnssec_ok) noexcept {
    reserved_ = 0;
    if (room() < opt_size) return false;
    const std::uint32_t extended_rcode = std::to_underlying(rcode) >> 4;
    std::uint8_t* const opt = &buffer_[size_];
    opt[0] = 0;
    store_u16(opt + 1, std::to_underlying(RrType::opt));
    store_u16(opt + 3, edns_udp_size);
    store_u32(opt + 5, extended_rcode << 24 | (dnssec_ok ? dnssec_ok_bit : 0));
    store_u16(opt + 9, 0);
    size_ += opt_size;
    options_start_ = size_;
    count_records(Section::additional, 1);
    return true;
}

std::uint8_t* MessageWriter::add_option(EdnsOption code, std::size_t size) noexcept {
    if (options_start_ == 0 || room() < option_header_size + size) return nullptr;
    std::uint8_t* const option = &buffer_[size_];
    store_u16(option, std::to_underlying(code));
    store_u16(option + 2, size);
    size_ += option_header_size + size;
    store_u16(&buffer_[options_start_ - 2], size_ - options_start_);
    return option + option_header_size;
}

void MessageWriter::pad(std::size_t block) noexcept {
    if (options_start_ == 0 || room() < option_header_size) return;
    const std::size_t unpadded = size_ + option_header_size;
    const std::size_t size = std::min((block - unpadded % block) % block, room() - option_header_size);
    std::fill_n(add_option(EdnsOption::padding, size), size, 0);
}

void MessageWriter::truncate() noexcept {
    Header header = Header::of(buffer_);
    header.set(Flag::tc);
    store_u16(&buffer_[2], header.bits);
    for (const Section section : {Section::answer, Section::authority, Section::additional}) {
        store_u16(&buffer_[Header::count_offset(section)], 0);
    }
    size_ = question_end_;
    target_count_ = 0;
}

bool MessageWriter::put_bytes(Bytes bytes) noexcept {
    if (room() < bytes.size()) return false;
    std::memcpy(buffer_.data() + size_, bytes.data(), bytes.size());
    size_ += bytes.size();
    return true;
}

const MessageWriter::Target* MessageWriter::find_target(NameView name) const noexcept {
    for (const Target& target : std::span{targets_}.first(target_count_)) {
        if (target.size != name.size()) continue;
        if (target.wire == name.wire().data() || NameView{Bytes{target.wire, target.size}} == name)
            return &target;
    }
    return nullptr;
}

bool MessageWriter::put_name(NameView name) noexcept {
    for (; !name.is_root(); name = name.parent()) {
        if (const Target* const target = find_target(name)) {
            if (room() < 2) return false;
            store_u16(&buffer_[size_], pointer_flag | target->offset);
            size_ += 2;
            return true;
        }
        if (size_ <= max_pointer_offset && target_count_ < targets_.size()) {
            targets_[target_count_++] = {name.wire().data(), static_cast<std::uint16_t>(name.size()),
                                         static_cast<std::uint16_t>(size_)};
        }
        if (!put_bytes(name.wire().first(name.first_label().size() + 1))) return false;
    }
    return put_bytes(name.wire());
}

bool MessageWriter::put_records(const RRsetView& rrset, RrType type, RdataList records,
                                std::size_t& count) noexcept {
    for (const Bytes rdata : records) {
        if (!put_name(rrset.owner) || room() < record_fixed_size) return false;
        std::uint8_t* const fields = &buffer_[size_];
        size_ += record_fixed_size;
        const std::size_t rdata_start = size_;
        if (!put_rdata(type, rdata)) return false;

        store_u16(fields, std::to_underlying(type));
        store_u16(fields + 2, std::to_underlying(rr_class_));
        store_u32(fields + 4, rrset.ttl);
        store_u16(fields + 8, size_ - rdata_start);
        ++count;
    }
    return true;
}

bool MessageWriter::put_rdata(RrType type, Bytes rdata) noexcept {
    if (!may_compress(type)) return put_bytes(rdata);
    // These types consist of names and fixed fields alone.
    for (const RdataField& field : rdata_layout(type)) {
        const Bytes bytes = field.is_name() ? NameView::at(rdata.data()).wire() : rdata.first(field.size);
        if (!(field.is_name() ? put_name(NameView{bytes}) : put_bytes(bytes))) return false;
        rdata = rdata.subspan(bytes.size());
    }
    return true;
}

void MessageWriter::count_records(Section section, std::size_t added) noexcept {
    std::uint8_t* const count = &buffer_[Header::count_offset(section)];
    store_u16(count, load_u16(count) + added);
}

}  // namespace graftd::dns
