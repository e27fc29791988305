#include "tests/bench/load/questions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <fstream>

#include "dns/wire/message_reader.hpp"
#include "dns/wire/message_writer.hpp"

namespace graftd::bench {
namespace {

using namespace dns;

std::string_view take_word(std::string_view& line) {
    const std::string_view word = line.substr(0, line.find(' '));
    if (word.empty()) throw std::runtime_error{"a field is missing"};
    line.remove_prefix(std::min(word.size() + 1, line.size()));
    return word;
}

std::uint8_t parse_byte(std::string_view text, int base) {
    std::uint8_t value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
    if (error != std::errc{} || end != text.end()) throw std::runtime_error{"bad number"};
    return value;
}

// Returns the number of bytes added.
std::uint8_t append_hex(Buffer& out, std::string_view hex) {
    if (hex == "-") return 0;
    if (hex.size() % 2 != 0 || hex.size() / 2 > UINT8_MAX) throw std::runtime_error{"bad length of data"};
    for (std::size_t at = 0; at < hex.size(); at += 2) out.push_back(parse_byte(hex.substr(at, 2), 16));
    return static_cast<std::uint8_t>(hex.size() / 2);
}

std::uint16_t append_query(Buffer& out, NameView name, RrType type, bool dnssec_ok) {
    std::array<std::uint8_t, plain_udp_size> buffer;
    Header header;
    header.set(Flag::rd);
    MessageWriter writer{buffer, header};
    writer.add_question(name, type);
    if (!writer.add_opt(Rcode::noerror, dnssec_ok)) throw std::runtime_error{"the query is too long"};
    append(out, Bytes{buffer}.first(writer.size()));
    return static_cast<std::uint16_t>(writer.size());
}

struct Answer {
    Bytes data;  // empty if the chain ends in no record
    bool has_signature = false;
};

// Nothing if the section is malformed, or holds a record that is not on the chain.
std::optional<Answer> read_answer(Bytes reply) noexcept {
    MessageReader reader{reply};
    auto question = reader.read_question();
    if (!question) return std::nullopt;

    Answer answer;
    Name& sought = question->name;
    for (auto left = Header::record_count(reply, Section::answer); left > 0; --left) {
        const auto record = reader.read_record();
        if (!record) return std::nullopt;
        if (record->type == RrType::rrsig) {
            answer.has_signature = true;
            continue;
        }
        if (record->owner != sought || !answer.data.empty()) return std::nullopt;
        if (record->type == question->type) {
            answer.data = record->raw_rdata;
            continue;
        }
        static Buffer target;
        if (record->type != RrType::cname || !reader.expand(*record, target)) return std::nullopt;
        sought = NameView{target};
    }
    return answer;
}

}  // namespace

bool Question::is_echoed_by(Bytes reply) const noexcept {
    const std::size_t end = query.size() - MessageWriter::opt_size;
    return reply.size() >= end && Header::of(reply).has(Flag::qr) && Header::question_count(reply) == 1 &&
           as_text(reply.first(end).subspan(Header::size)) == as_text(query.first(end).subspan(Header::size));
}

Verdict Question::judge(Bytes reply) const noexcept {
    if (!is_echoed_by(reply)) return Verdict::unrelated;

    const auto header = Header::of(reply);
    if (header.rcode() == Rcode::servfail || header.rcode() == Rcode::refused) return Verdict::failed;
    if (header.rcode() != rcode || header.has(Flag::tc)) return Verdict::wrong;

    const auto answer = read_answer(reply);
    if (!answer) return Verdict::wrong;
    if (secure && !header.has(Flag::ad)) return Verdict::wrong;
    if (secure && !data.empty() && !answer->has_signature) return Verdict::wrong;

    if (as_text(answer->data) == as_text(data)) return Verdict::right;
    const bool is_newer = !newer_data.empty() && as_text(answer->data) == as_text(newer_data);
    return is_newer ? Verdict::newer : Verdict::wrong;
}

QuestionList::QuestionList(const std::string& path) {
    std::ifstream file{path};
    try {
        for (std::string line; std::getline(file, line);) add(line);
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{fmt::format("{}:{}: {}", path, size() + 1, error.what())};
    }
    if (entries_.empty()) throw std::runtime_error{path + ": no questions could be read"};
}

void QuestionList::add(std::string_view line) {
    const auto name = Name::parse(take_word(line));
    const auto type = parse_type(take_word(line));
    const auto security = take_word(line);
    if (!name || !type) throw std::runtime_error{"bad name or type"};
    if (security != "plain" && security != "do" && security != "secure") {
        throw std::runtime_error{"security is not plain, do or secure"};
    }

    Entry entry{.offset = bytes_.size(), .secure = security == "secure"};
    entry.rcode = Rcode{parse_byte(take_word(line), 10)};
    entry.query_size = append_query(bytes_, *name, *type, security != "plain");
    entry.data_size = append_hex(bytes_, take_word(line));
    entry.newer_size = append_hex(bytes_, take_word(line));
    entries_.push_back(entry);
}

Question QuestionList::operator[](std::size_t index) const noexcept {
    const Entry& entry = entries_[index];
    const Bytes bytes = Bytes{bytes_}.subspan(entry.offset);
    return {.query = bytes.first(entry.query_size),
            .data = bytes.subspan(entry.query_size, entry.data_size),
            .newer_data = bytes.subspan(entry.query_size + entry.data_size, entry.newer_size),
            .rcode = entry.rcode,
            .secure = entry.secure};
}

}  // namespace graftd::bench
