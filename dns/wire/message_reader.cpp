#include "dns/wire/message_reader.hpp"

#include <algorithm>

#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint8_t pointer_tag = 0xc0;

bool is_cookie_size(std::size_t size) noexcept {
    return size == client_cookie_size || (size >= client_cookie_size + min_server_cookie_size &&
                                          size <= client_cookie_size + max_server_cookie_size);
}

}  // namespace

std::string_view to_text(WireError error) noexcept {
    switch (error) {
        case WireError::truncated: return "it ends too early";
        case WireError::bad_label: return "a label is malformed";
        case WireError::name_too_long: return "a name is longer than 255 bytes";
        case WireError::bad_pointer: return "a compression pointer loops or points ahead";
        case WireError::bad_rdata: return "a record's data does not fit its type";
        case WireError::bad_question_count: return "it has more than one question";
        case WireError::bad_opt: return "its OPT record is malformed";
        case WireError::too_many_rrsets: return "a section is over the limit of 256 RRsets";
        case WireError::rrset_too_large: return "an RRset is over the limit of 65535 bytes";
    }
    return "it is malformed";
}

std::expected<Edns, WireError> Edns::read(RrClass rr_class, std::uint32_t ttl, Bytes options) noexcept {
    Edns edns{
        .udp_size = std::to_underlying(rr_class),
        .extended_rcode = static_cast<std::uint8_t>(ttl >> 24),
        .version = static_cast<std::uint8_t>(ttl >> 16),
        .dnssec_ok = (ttl & dnssec_ok_bit) != 0,
    };
    if (edns.version != 0) return edns;  // the options of a later version may look different

    for (std::size_t count = 0; !options.empty(); ++count) {
        if (count == max_edns_options || options.size() < 4 || load_u16(&options[2]) > options.size() - 4) {
            return std::unexpected(WireError::bad_opt);
        }
        const Bytes value = options.subspan(4, load_u16(&options[2]));
        switch (EdnsOption{load_u16(options.data())}) {
            case EdnsOption::nsid: edns.wants_nsid = true; break;
            case EdnsOption::padding: edns.padded = true; break;
            case EdnsOption::cookie:
                if (!is_cookie_size(value.size())) return std::unexpected(WireError::bad_opt);
                if (edns.cookie.empty()) edns.cookie = value;
                break;
            case EdnsOption::extended_error:
                if (edns.extended_error.empty() && value.size() >= 2) edns.extended_error = value;
                break;
        }
        options = options.subspan(4 + value.size());
    }
    return edns;
}

std::expected<Name, WireError> MessageReader::read_name() noexcept {
    std::array<std::uint8_t, max_name_size> wire;
    std::size_t size = 0;
    std::size_t pointers = 0;
    for (std::size_t at = offset_; at < message_.size();) {
        const std::size_t length = message_[at];
        if (length >= pointer_tag) {
            if (at + 2 > message_.size()) break;
            const std::size_t target = load_u16(&message_[at]) & 0x3fffU;
            if (pointers == 0) offset_ = at + 2;
            if (target >= at || target < Header::size || ++pointers > max_pointers) {
                return std::unexpected(WireError::bad_pointer);
            }
            at = target;
            continue;
        }
        if (length > max_label_size) return std::unexpected(WireError::bad_label);
        if (at + length >= message_.size()) break;
        if (size + length >= wire.size()) return std::unexpected(WireError::name_too_long);

        std::copy_n(&message_[at], length + 1, &wire[size]);
        size += length + 1;
        at += length + 1;
        if (length == 0) {
            if (pointers == 0) offset_ = at;
            return Name{NameView{Bytes{wire.data(), size}}};
        }
    }
    return std::unexpected(WireError::truncated);
}

std::expected<WireQuestion, WireError> MessageReader::read_question() noexcept {
    const auto name = read_name();
    if (!name) return std::unexpected(name.error());
    if (remaining() < 4) return std::unexpected(WireError::truncated);

    const std::uint8_t* const fields = &message_[offset_];
    offset_ += 4;
    return WireQuestion{*name, RrType{load_u16(fields)}, RrClass{load_u16(fields + 2)}};
}

std::expected<WireRecord, WireError> MessageReader::read_record() noexcept {
    const auto owner = read_name();
    if (!owner) return std::unexpected(owner.error());
    if (remaining() < record_fixed_size) return std::unexpected(WireError::truncated);

    const std::uint8_t* const fields = &message_[offset_];
    const std::size_t size = load_u16(fields + 8);
    offset_ += record_fixed_size;
    if (remaining() < size) return std::unexpected(WireError::truncated);

    const Bytes rdata = message_.subspan(offset_, size);
    offset_ += size;
    return WireRecord{*owner, RrType{load_u16(fields)}, RrClass{load_u16(fields + 2)}, load_u32(fields + 4),
                      rdata};
}

std::expected<void, WireError> MessageReader::expand(const WireRecord& record, Buffer& rdata) const {
    // A reader that ends where the record does keeps every field inside RDLENGTH.
    const std::size_t start = record.raw_rdata.data() - message_.data();
    MessageReader fields{message_.first(start + record.raw_rdata.size()), start};

    rdata.clear();
    for (const RdataField& field : rdata_layout(record.type)) {
        if (field.is_name()) {
            const auto name = fields.read_name();
            if (!name) return std::unexpected(WireError::bad_rdata);
            append(rdata, name->wire());
            continue;
        }
        const Bytes rest = fields.message_.subspan(fields.offset_);
        const auto size = field.measure(rest);
        if (!size) return std::unexpected(WireError::bad_rdata);
        append(rdata, rest.first(*size));
        fields.offset_ += *size;
    }
    if (!fields.at_end() || rdata.size() > max_message_size) return std::unexpected(WireError::bad_rdata);
    return {};
}

}  // namespace graftd::dns
