// Questions, each with the answer that it must get. A list does not change once it is read.
//
// A file has one question a line: NAME TYPE SECURITY RCODE DATA NEWER.
//   SECURITY  "plain"; "do", which sets DO; or "secure", which also demands AD and a signature.
//   RCODE     a number.
//   DATA      in hex, the one record of that type at the end of the CNAME chain; "-" if there is none.
//   NEWER     data that is also right, because the zone changes during the run; or "-".
#pragma once

#include <string>
#include <vector>

#include "dns/wire/header.hpp"

namespace graftd::bench {

enum class Verdict {
    right,
    newer,      // right, with the changed zone's data
    failed,     // SERVFAIL or REFUSED
    wrong,      // anything else that is said about this question
    unrelated,  // not a reply to this question
};

struct Question {
    dns::Bytes query;  // a whole message, with ID 0
    dns::Bytes data;
    dns::Bytes newer_data;
    dns::Rcode rcode{};
    bool secure = false;

    [[nodiscard]] bool is_echoed_by(dns::Bytes reply) const noexcept;
    [[nodiscard]] Verdict judge(dns::Bytes reply) const noexcept;
};

class QuestionList {
public:
    QuestionList() = default;
    // Throws std::runtime_error, with file and line, if it cannot be read or is empty.
    explicit QuestionList(const std::string& path);

    [[nodiscard]] std::size_t size() const noexcept { return entries_.size(); }
    [[nodiscard]] Question operator[](std::size_t index) const noexcept;

private:
    // The query and its data lie together, so that checking a reply touches no memory that asking did not.
    struct Entry {
        std::size_t offset;
        std::uint16_t query_size;
        std::uint8_t data_size;
        std::uint8_t newer_size;
        dns::Rcode rcode;
        bool secure;
    };

    void add(std::string_view line);

    std::vector<Entry> entries_;
    dns::Buffer bytes_;
};

}  // namespace graftd::bench
