// What an HTTP request asks and what its response says (RFC 8484), whichever version of HTTP carries them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "dns/wire/header.hpp"

namespace graftd::daemon::doh {

inline constexpr std::size_t max_header_size = 16384;
inline constexpr std::size_t max_body_size = dns::max_message_size;
inline constexpr std::string_view message_type = "application/dns-message";
inline constexpr std::string_view text_type = "text/plain";
inline constexpr std::string_view allowed_methods = "GET, POST";

enum class Status : std::uint16_t {
    ok = 200,
    bad_request = 400,
    forbidden = 403,
    not_found = 404,
    method_not_allowed = 405,
    not_acceptable = 406,
    content_too_large = 413,
    unsupported_media_type = 415,
    header_too_large = 431,
};

// A response that holds no DNS message.
struct Refusal {
    Status status;
    std::string_view cause;  // a literal
};

inline constexpr Refusal header_too_large{Status::header_too_large, "the header is over 16384 bytes\n"};
inline constexpr Refusal body_too_large{Status::content_too_large, "the body is over 65535 bytes\n"};
inline constexpr Refusal wrong_path{Status::not_found, "queries go to /dns-query\n"};
inline constexpr Refusal dropped{Status::forbidden, "the query was dropped\n"};

// Gathers a request piece by piece, and keeps only what matters.
class Request {
public:
    void set_method(std::string_view method) noexcept;
    void set_target(std::string_view target);
    void add_field(std::string_view name, std::string_view value) noexcept;
    void add_body(dns::Bytes piece);

    // A limit that has been passed, after which nothing more need be read.
    [[nodiscard]] std::optional<Refusal> excess() const noexcept;
    // Once the request is complete: why it is refused, or else query() is to be answered.
    [[nodiscard]] std::optional<Refusal> refusal() const noexcept;
    [[nodiscard]] dns::Bytes query() const noexcept { return method_ == Method::get ? parameter_ : body_; }

    // What follows "/dns-query/" in the path, if anything.
    [[nodiscard]] std::string_view view() const noexcept { return view_; }
    [[nodiscard]] bool is_head() const noexcept { return method_ == Method::head; }
    [[nodiscard]] std::size_t bytes_held() const noexcept { return parameter_.size() + body_.size(); }

private:
    enum class Method : std::uint8_t { other, get, head, post };

    Method method_ = Method::other;
    bool has_right_path_ = false;
    bool has_right_type_ = false;
    std::optional<bool> accepts_messages_;  // nothing without an Accept field
    std::size_t header_size_ = 0;
    std::size_t body_size_ = 0;
    std::string view_;
    dns::Buffer parameter_;  // empty unless there is a well-formed one
    dns::Buffer body_;
};

// For how many seconds an HTTP cache may keep a reply (RFC 8484 section 5.1).
[[nodiscard]] std::uint32_t freshness_of(dns::Bytes reply) noexcept;

}  // namespace graftd::daemon::doh
