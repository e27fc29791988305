#include "daemon/net/codec/doh_request.hpp"

#include <algorithm>

#include "dns/policy/view_id.hpp"
#include "dns/text/encoding.hpp"
#include "dns/wire/message_reader.hpp"

namespace graftd::daemon::doh {
namespace {

constexpr std::string_view path = "/dns-query";
// What a field costs beyond its name and value (RFC 9113 section 6.5.2).
constexpr std::size_t field_overhead = 32;

// Takes what comes before the separator, and drops the separator.
std::string_view take_until(std::string_view& text, char separator) noexcept {
    const std::string_view taken = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(text.size(), taken.size() + 1));
    return taken;
}

bool is_same(std::string_view left, std::string_view right) noexcept {
    return dns::equal_ignoring_case(dns::as_bytes(left), dns::as_bytes(right));
}

// Without its parameters and the space around it.
std::string_view media_type(std::string_view text) noexcept {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t")));
    return text.substr(0, text.find_first_of("; \t"));
}

bool admits_messages(std::string_view ranges) noexcept {
    while (!ranges.empty()) {
        const std::string_view range = media_type(take_until(ranges, ','));
        if (is_same(range, message_type) || range == "*/*" || is_same(range, "application/*")) return true;
    }
    return false;
}

// RFC 4648 section 5. Empty if the text is something else. Padding is forbidden, but does no harm.
dns::Buffer decode_base64url(std::string_view text) {
    while (text.ends_with('=') || text.ends_with("%3D") || text.ends_with("%3d")) {
        text.remove_suffix(text.ends_with('=') ? 1 : 3);
    }
    std::string standard((text.size() + 3) / 4 * 4, '=');
    std::ranges::transform(text, standard.begin(), [](char digit) {
        if (digit == '+' || digit == '/' || digit <= ' ') return '?';
        return digit == '-' ? '+' : digit == '_' ? '/' : digit;
    });
    return dns::decode(dns::Encoding::base64, standard).value_or(dns::Buffer{});
}

// A server must also take "https://host/path" (RFC 9112 section 3.2.2).
std::string_view without_origin(std::string_view target) noexcept {
    constexpr std::string_view scheme = "https://";
    if (!is_same(target.substr(0, scheme.size()), scheme)) return target;
    return target.substr(std::min(target.size(), target.find_first_of("/?", scheme.size())));
}

}  // namespace

void Request::set_method(std::string_view method) noexcept {
    using enum Method;
    method_ = method == "GET" ? get : method == "POST" ? post : method == "HEAD" ? head : other;
}

void Request::set_target(std::string_view target) {
    header_size_ += target.size();
    if (excess()) return;
    target = without_origin(target);
    const std::string_view asked = take_until(target, '?');
    const std::string_view rest = asked.substr(std::min(path.size(), asked.size()));
    const bool names_view =
        rest.starts_with('/') && rest.size() > 1 && rest.size() <= 1 + dns::max_view_name_size;
    has_right_path_ = asked.starts_with(path) && (rest.empty() || names_view);
    if (has_right_path_ && names_view) view_ = rest.substr(1);
    while (has_right_path_ && !target.empty()) {
        std::string_view parameter = take_until(target, '&');
        if (take_until(parameter, '=') != "dns") continue;
        parameter_ = decode_base64url(parameter);
        break;
    }
}

void Request::add_field(std::string_view name, std::string_view value) noexcept {
    header_size_ += name.size() + value.size() + field_overhead;
    if (is_same(name, "content-type")) {
        has_right_type_ = is_same(media_type(value), message_type);
    } else if (is_same(name, "accept")) {
        accepts_messages_ = accepts_messages_.value_or(false) || admits_messages(value);
    }
}

void Request::add_body(dns::Bytes piece) {
    body_size_ += piece.size();
    if (!excess()) dns::append(body_, piece);
}

std::optional<Refusal> Request::excess() const noexcept {
    if (header_size_ > max_header_size) return header_too_large;
    if (body_size_ > max_body_size) return body_too_large;
    return std::nullopt;
}

std::optional<Refusal> Request::refusal() const noexcept {
    using enum Status;
    if (const auto passed = excess()) return passed;
    if (!has_right_path_) return wrong_path;
    if (method_ != Method::get && method_ != Method::post) {
        return Refusal{method_not_allowed, "only GET and POST are served\n"};
    }
    if (method_ == Method::post && !has_right_type_) {
        return Refusal{unsupported_media_type, "the content type must be application/dns-message\n"};
    }
    if (method_ == Method::get && parameter_.empty()) {
        return Refusal{bad_request, "the parameter \"dns\" must hold a query in base64url\n"};
    }
    if (query().size() < dns::Header::size || dns::Header::of(query()).has(dns::Flag::qr)) {
        return Refusal{bad_request, "that is not a DNS query\n"};
    }
    if (!accepts_messages_.value_or(true)) {
        return Refusal{not_acceptable, "only application/dns-message is served\n"};
    }
    return std::nullopt;
}

std::uint32_t freshness_of(dns::Bytes reply) noexcept {
    using dns::Header;
    if (reply.size() < Header::size || Header::question_count(reply) != 1) return 0;
    const dns::Rcode rcode = Header::of(reply).rcode();
    dns::MessageReader reader{reply};
    if ((rcode != dns::Rcode::noerror && rcode != dns::Rcode::nxdomain) || !reader.read_question()) return 0;

    const std::size_t answers = Header::record_count(reply, dns::Section::answer);
    const std::size_t records = answers + Header::record_count(reply, dns::Section::authority);
    std::optional<std::uint32_t> least;
    for (std::size_t i = 0; i < records; ++i) {
        const auto record = reader.read_record();
        if (!record) return 0;
        least = std::min(least.value_or(record->ttl), record->ttl);
        // A denial lasts no longer than the SOA's MINIMUM, its last field (RFC 2308 section 5).
        if (i >= answers && record->type == dns::RrType::soa && record->raw_rdata.size() >= 4) {
            least = std::min(*least, dns::load_u32(record->raw_rdata.last(4).data()));
        }
    }
    return least.value_or(0);
}

}  // namespace graftd::daemon::doh
