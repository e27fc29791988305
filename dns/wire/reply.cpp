#include "dns/wire/reply.hpp"

#include <algorithm>

#include "dns/wire/message_writer.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t padding_block = 468;
constexpr std::size_t ede_code_size = 2;

Header reply_header(const Query& query, const Reply& reply, const Envelope& envelope) noexcept {
    Header header{.id = query.header.id};
    header.set(Flag::qr);
    header.set(query.header.opcode());
    header.set(Flag::aa, reply.authoritative);
    header.set(Flag::rd, query.recursion_desired());
    header.set(Flag::ra, envelope.recursion_available);
    // RFC 6840 section 5.8.
    header.set(Flag::ad, reply.authenticated && (query.dnssec_ok() || query.header.has(Flag::ad)));
    header.set(Flag::cd, query.checking_disabled());
    header.set(reply.rcode);
    return header;
}

bool is_required_glue(const Reply& reply, const RRsetView& address) noexcept {
    return std::ranges::any_of(reply.section(Section::authority), [&](const RRsetView& rrset) {
        return rrset.type == RrType::ns && address.owner.is_within(rrset.owner);
    });
}

// How many bytes of a set of addresses go to its end. The sequence number is scrambled (SplitMix64), or a
// client that takes turns between two questions would only ever see every other order.
std::size_t rotation_of(const RRsetView& rrset, std::uint64_t sequence) noexcept {
    if (rrset.type != RrType::a && rrset.type != RrType::aaaa) return 0;
    const std::size_t record_size = rrset.type == RrType::a ? 2 + 4 : 2 + 16;
    if (rrset.records.packed().size() <= record_size) return 0;

    std::uint64_t bits = sequence * 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    const std::size_t count = rrset.records.packed().size() / record_size;
    return ((bits >> 32) * count >> 32) * record_size;
}

bool write_sections(MessageWriter& writer, const Reply& reply, bool with_signatures,
                    std::uint64_t sequence) noexcept {
    const auto write = [&](Section section, const RRsetView& rrset) {
        return writer.add(section, rrset, with_signatures, reply.rotates ? rotation_of(rrset, sequence) : 0);
    };
    for (const Section section : {Section::answer, Section::authority}) {
        for (const RRsetView& rrset : reply.section(section)) {
            if (!write(section, rrset)) return false;
        }
    }
    return std::ranges::all_of(reply.section(Section::additional), [&](const RRsetView& rrset) {
        return write(Section::additional, rrset) || !is_required_glue(reply, rrset);
    });
}

void write_option(MessageWriter& writer, EdnsOption code, Bytes value) noexcept {
    if (value.empty()) return;
    if (std::uint8_t* const place = writer.add_option(code, value.size())) std::ranges::copy(value, place);
}

// The text gives way to the answer: it is cut to what room is left (RFC 8914 section 3).
void write_extended_error(MessageWriter& writer, const ExtendedError& error) noexcept {
    const std::size_t overhead = MessageWriter::option_header_size + ede_code_size;
    if (writer.room() < overhead) return;
    const std::string_view text = error.text.substr(0, writer.room() - overhead);
    std::uint8_t* const place = writer.add_option(EdnsOption::extended_error, ede_code_size + text.size());
    store_u16(place, std::to_underlying(error.code));
    std::ranges::copy(text, place + ede_code_size);
}

}  // namespace

void Reply::clear() noexcept {
    rcode = Rcode::noerror;
    authoritative = authenticated = truncated = rotates = false;
    error.reset();
    list = {};
    scratch_used_ = 0;
    for (auto& rrsets : sections_) rrsets.clear();
}

void Reply::fail(Rcode failure, Ede code, std::initializer_list<std::string_view> text) noexcept {
    clear();
    rcode = failure;
    explain(code, text);
}

void Reply::explain(Ede code, std::initializer_list<std::string_view> text) noexcept {
    std::size_t size = 0;
    for (const std::string_view piece : text) {
        size += piece.copy(error_text_.data() + size, error_text_.size() - size);
    }
    error = ExtendedError{code, {error_text_.data(), size}};
}

void Reply::add(Section section, const RRsetView& rrset) noexcept {
    auto& rrsets = sections_[std::to_underlying(section)];
    // A question for RRSIG is answered with several lists of them under one owner.
    if (rrset.type != RrType::rrsig && has(section, rrset.owner, rrset.type)) return;
    if (rrsets.size() < max_rrsets) {
        rrsets.push_back(rrset);
    } else if (section != Section::additional) {
        truncated = true;
    }
}

void Reply::cut_answer(std::size_t count) noexcept {
    auto& answer = sections_[std::to_underlying(Section::answer)];
    while (answer.size() > count) answer.pop_back();
    sections_[std::to_underlying(Section::authority)].clear();
    sections_[std::to_underlying(Section::additional)].clear();
    rcode = Rcode::noerror;
}

bool Reply::has(Section section, NameView owner, RrType type) const noexcept {
    return std::ranges::any_of(this->section(section), [&](const RRsetView& rrset) {
        return rrset.type == type && rrset.owner == owner;
    });
}

std::size_t Reply::alias_count() const noexcept {
    return std::ranges::count(section(Section::answer), RrType::cname, &RRsetView::type);
}

std::uint8_t* Reply::claim(std::size_t size) noexcept {
    if (size > scratch_.size() - scratch_used_) {
        truncated = true;
        return nullptr;
    }
    return scratch_.data() + std::exchange(scratch_used_, scratch_used_ + size);
}

NameView Reply::keep(NameView name) noexcept {
    std::uint8_t* const place = claim(name.size());
    if (place == nullptr) return {};
    std::ranges::copy(name.wire(), place);
    return NameView{Bytes{place, name.size()}};
}

RdataList Reply::keep_record(Bytes rdata) noexcept {
    std::uint8_t* const place = claim(2 + rdata.size());
    if (place == nullptr) return {};
    store_u16(place, rdata.size());
    std::ranges::copy(rdata, place + 2);
    return RdataList{Bytes{place, 2 + rdata.size()}};
}

std::size_t render(const Query& query, const Reply& reply, const Envelope& envelope,
                   MutableBytes buffer) noexcept {
    MessageWriter writer{buffer, reply_header(query, reply, envelope)};
    if (query.has_question) writer.add_question(query.name, query.type, query.rr_class);
    if (query.has_edns) {
        const std::size_t cookie = envelope.cookie.size();
        writer.reserve(MessageWriter::opt_size +
                       (cookie == 0 ? 0 : MessageWriter::option_header_size + cookie));
    }
    if (reply.truncated || !write_sections(writer, reply, query.dnssec_ok(), envelope.sequence))
        writer.truncate();

    if (query.has_edns && writer.add_opt(reply.rcode, query.dnssec_ok())) {
        write_option(writer, EdnsOption::cookie, envelope.cookie);
        if (query.edns.wants_nsid) write_option(writer, EdnsOption::nsid, as_bytes(envelope.nsid));
        if (reply.error) write_extended_error(writer, *reply.error);
        if (envelope.pad) writer.pad(padding_block);
    }
    return writer.size();
}

}  // namespace graftd::dns
