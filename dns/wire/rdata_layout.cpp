#include "dns/wire/rdata_layout.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

constexpr RdataField fixed(std::uint8_t size) {
    return {RdataField::Kind::fixed, size};
}

template <RdataField... Fields>
constexpr std::array layout{Fields...};

bool is_type_bitmap(Bytes bitmap) noexcept {
    constexpr std::size_t max_window_size = 32;
    int previous_window = -1;
    while (!bitmap.empty()) {
        if (bitmap.size() < 2 || bitmap[0] <= previous_window) return false;
        const std::size_t size = bitmap[1];
        if (size == 0 || size > max_window_size || size + 2 > bitmap.size()) return false;
        previous_window = bitmap[0];
        bitmap = bitmap.subspan(size + 2);
    }
    return true;
}

bool is_string_list(Bytes bytes) noexcept {
    std::size_t at = 0;
    while (at < bytes.size()) at += bytes[at] + 1U;
    return at == bytes.size();
}

}  // namespace

std::optional<std::size_t> RdataField::measure(Bytes rest) const noexcept {
    const auto if_valid = [](bool valid, std::size_t bytes) {
        return valid ? std::optional{bytes} : std::nullopt;
    };
    switch (kind) {
        case Kind::fixed: return if_valid(size <= rest.size(), size);
        case Kind::name:
        case Kind::exact_name: {
            const auto found = NameView::read(rest);
            return found ? std::optional{found->size()} : std::nullopt;
        }
        case Kind::string: return rest.empty() ? std::nullopt : if_valid(rest[0] < rest.size(), rest[0] + 1U);
        case Kind::strings: return if_valid(is_string_list(rest), rest.size());
        case Kind::type_bitmap: return if_valid(is_type_bitmap(rest), rest.size());
        case Kind::rest: break;
    }
    return rest.size();
}

std::span<const RdataField> rdata_layout(RrType type) noexcept {
    using Kind = RdataField::Kind;
    static constexpr RdataField name{Kind::name};
    static constexpr RdataField exact_name{Kind::exact_name};
    static constexpr RdataField string{Kind::string};
    static constexpr RdataField strings{Kind::strings};
    static constexpr RdataField type_bitmap{Kind::type_bitmap};
    static constexpr RdataField anything{Kind::rest};

    using enum RrType;
    switch (type) {
        case a: return layout<fixed(4)>;
        case aaaa: return layout<fixed(16)>;
        case ns:
        case md:
        case mf:
        case cname:
        case mb:
        case mg:
        case mr:
        case ptr:
        case dname: return layout<name>;
        case soa: return layout<name, name, fixed(20)>;
        case minfo:
        case rp: return layout<name, name>;
        case mx:
        case afsdb:
        case rt:
        case kx: return layout<fixed(2), name>;
        case px: return layout<fixed(2), name, name>;
        case srv: return layout<fixed(6), name>;
        case naptr: return layout<fixed(4), string, string, string, name>;
        case txt: return layout<strings>;
        case sig:
        case rrsig: return layout<fixed(18), name, anything>;
        case nxt: return layout<name, anything>;
        case nsec: return layout<exact_name, type_bitmap>;
        case nsec3: return layout<fixed(4), string, string, type_bitmap>;
        case nsec3param: return layout<fixed(4), string>;
        case ds:
        case dnskey: return layout<fixed(4), anything>;
        default: return layout<anything>;
    }
}

bool is_well_formed(RrType type, Bytes rdata) noexcept {
    for (const RdataField& field : rdata_layout(type)) {
        const auto size = field.measure(rdata);
        if (!size) return false;
        rdata = rdata.subspan(*size);
    }
    return rdata.empty();
}

bool is_well_formed(RrType type, RdataList records) noexcept {
    for (Bytes rest = records.packed(); !rest.empty();) {
        if (rest.size() < 2) return false;
        const std::size_t size = load_u16(rest.data());
        if (size + 2 > rest.size() || !is_well_formed(type, rest.subspan(2, size))) return false;
        rest = rest.subspan(size + 2);
    }
    return true;
}

void make_canonical(RrType type, MutableBytes rdata) noexcept {
    for (const RdataField& field : rdata_layout(type)) {
        const std::size_t size = field.measure(rdata).value_or(0);
        if (field.kind == RdataField::Kind::name)
            std::ranges::transform(rdata.first(size), rdata.begin(), fold_case);
        rdata = rdata.subspan(size);
    }
}

bool same_rdata(RrType type, Bytes left, Bytes right) noexcept {
    if (left.size() != right.size()) return false;
    for (const RdataField& field : rdata_layout(type)) {
        const std::size_t size = field.measure(left).value_or(0);
        const bool same = field.kind == RdataField::Kind::name
                              ? equal_ignoring_case(left.first(size), right.first(size))
                              : std::ranges::equal(left.first(size), right.first(size));
        if (!same) return false;
        left = left.subspan(size);
        right = right.subspan(size);
    }
    return true;
}

}  // namespace graftd::dns
