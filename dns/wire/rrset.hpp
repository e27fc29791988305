// Records and RRsets of class IN, borrowed and owned. Record data is always uncompressed and well formed.
#pragma once

#include <iterator>

#include "dns/wire/name.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

// The data of some records, packed as on the wire: RDLENGTH, RDATA, RDLENGTH, RDATA...
class RdataList {
public:
    class Iterator {
    public:
        using value_type = Bytes;
        using difference_type = std::ptrdiff_t;

        Iterator() noexcept = default;
        explicit Iterator(const std::uint8_t* at) noexcept : at_{at} {}

        Bytes operator*() const noexcept { return {at_ + 2, load_u16(at_)}; }
        Iterator& operator++() noexcept {
            at_ += 2 + load_u16(at_);
            return *this;
        }
        Iterator operator++(int) noexcept {
            const Iterator before = *this;
            ++*this;
            return before;
        }
        bool operator==(const Iterator&) const = default;

    private:
        const std::uint8_t* at_ = nullptr;
    };

    RdataList() noexcept = default;
    explicit RdataList(Bytes packed) noexcept : packed_{packed} {}

    [[nodiscard]] Iterator begin() const noexcept { return Iterator{packed_.data()}; }
    [[nodiscard]] Iterator end() const noexcept { return Iterator{packed_.data() + packed_.size()}; }
    [[nodiscard]] bool empty() const noexcept { return packed_.empty(); }
    [[nodiscard]] Bytes front() const noexcept { return *begin(); }
    [[nodiscard]] std::size_t count() const noexcept { return std::ranges::distance(begin(), end()); }
    [[nodiscard]] Bytes packed() const noexcept { return packed_; }

private:
    Bytes packed_;
};

// Adds one record's data to the bytes behind an RdataList.
inline void append_rdata(Buffer& packed, Bytes rdata) {
    append_u16(packed, rdata.size());
    append(packed, rdata);
}

struct RecordView {
    NameView owner;
    RrType type{};
    std::uint32_t ttl = 0;
    Bytes rdata;
};

struct RRsetView {
    NameView owner;
    RrType type{};
    std::uint32_t ttl = 0;
    RdataList records;
    RdataList signatures;  // the RRSIGs that cover it

    // Of a CNAME or a DNAME.
    [[nodiscard]] NameView target() const noexcept { return NameView{records.front()}; }
};

struct RRset {
    Name owner;
    RrType type{};
    std::uint32_t ttl = 0;
    Buffer packed_records;
    Buffer packed_signatures;

    [[nodiscard]] static RRset copy_of(const RRsetView& view) {
        RRset copy{view.owner, view.type, view.ttl};
        append(copy.packed_records, view.records.packed());
        append(copy.packed_signatures, view.signatures.packed());
        return copy;
    }

    [[nodiscard]] RdataList records() const noexcept { return RdataList{packed_records}; }
    [[nodiscard]] RdataList signatures() const noexcept { return RdataList{packed_signatures}; }
    [[nodiscard]] RRsetView view() const noexcept { return {owner, type, ttl, records(), signatures()}; }
    [[nodiscard]] NameView target() const noexcept { return view().target(); }
};

struct Question {
    Name name;
    RrType type{};

    bool operator==(const Question& other) const noexcept { return type == other.type && name == other.name; }
};

// "www.example. A"
[[nodiscard]] inline std::string to_text(NameView name, RrType type) {
    return to_text(name) + ' ' + to_text(type);
}

}  // namespace graftd::dns
