#include "daemon/monitoring/web/web_guard.hpp"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <cctype>

#include "daemon/system/log.hpp"
#include "dns/text/encoding.hpp"

namespace graftd::daemon {
namespace {

// RFC 7617. The user's name does not matter.
std::optional<dns::Buffer> password_in(std::string_view credentials) {
    constexpr std::string_view scheme = "Basic ";
    const auto folded = [](unsigned char each) { return std::tolower(each); };
    if (!std::ranges::equal(credentials.substr(0, scheme.size()), scheme, {}, folded, folded))
        return std::nullopt;
    const auto pair = dns::decode(dns::Encoding::base64, credentials.substr(scheme.size()));
    if (!pair) return std::nullopt;
    const auto colon = std::ranges::find(*pair, ':');
    if (colon == pair->end()) return std::nullopt;
    return dns::Buffer{std::next(colon), pair->end()};
}

// By their digests, so that the time does not depend on how much of them agrees, their lengths included.
bool is_same_secret(dns::Bytes left, dns::Bytes right) {
    std::array<unsigned char, SHA256_DIGEST_LENGTH> left_digest{};
    std::array<unsigned char, SHA256_DIGEST_LENGTH> right_digest{};
    return SHA256(left.data(), left.size(), left_digest.data()) != nullptr &&
           SHA256(right.data(), right.size(), right_digest.data()) != nullptr &&
           CRYPTO_memcmp(left_digest.data(), right_digest.data(), left_digest.size()) == 0;
}

Page password_prompt() {
    return {.status = Page::Status::unauthorized,
            .body = "this page needs the password of web.password-file, with any user name\n",
            .fields = "WWW-Authenticate: Basic realm=\"graftd\", charset=\"UTF-8\"\r\n"};
}

}  // namespace

std::optional<Page> WebGuard::refusal(const HttpRequest& request, bool wants_data, Instant now) {
    if (!is_our_host(request.field("host").value_or("")))
        return Page{Page::Status::forbidden,
                    "the Host is not an address, localhost or a name in web.hosts\n"};
    if (!is_from_our_page(request, wants_data)) {
        return Page{
            Page::Status::forbidden,
            "data is only for graftd's own page: a request needs X-Requested-With, and no other Origin\n"};
    }
    return settings_.password.empty() ? std::nullopt : check_password(request, now);
}

// Another site can point a name of its own at our address, but cannot make a browser send these.
bool WebGuard::is_our_host(std::string_view host) const {
    if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
    if (dns::Endpoint::parse(host, 1)) return true;
    const std::string_view text = host.substr(0, host.find(':'));
    const auto name = dns::Name::parse(text);
    return name && (*name == dns::Name::parse("localhost") || std::ranges::count(settings_.hosts, *name) > 0);
}

// A browser lets another site add a field only after a preflight request, and those are refused.
bool WebGuard::is_from_our_page(const HttpRequest& request, bool wants_data) const {
    if (const auto origin = request.field("origin")) {
        const std::string_view host = request.field("host").value_or("");
        // A proxy may have added TLS.
        const bool is_ours = *origin == fmt::format("https://{}", host) ||
                             (!settings_.uses_tls && *origin == fmt::format("http://{}", host));
        if (!is_ours) return false;
    }
    return !wants_data || (request.field("x-requested-with") &&
                           request.field("sec-fetch-site").value_or("same-origin") == "same-origin");
}

std::optional<Page> WebGuard::check_password(const HttpRequest& request, Instant now) {
    const auto credentials = request.field("authorization");
    if (!credentials) return password_prompt();

    std::erase_if(suspects_, [&](const auto& each) { return each.second.forgotten <= now; });
    const dns::IpAddress client = quota_key(request.peer);
    const auto known = suspects_.find(client);
    if (known == suspects_.end() ? suspects_.size() == max_suspects
                                 : known->second.attempts == max_attempts) {
        return Page{.status = Page::Status::too_many_requests,
                    .body = "too many wrong passwords: try again in a minute\n",
                    .fields = fmt::format("Retry-After: {}\r\n", attempt_window.count())};
    }

    const auto password = password_in(*credentials);
    if (password && is_same_secret(*password, dns::as_bytes(settings_.password))) return std::nullopt;
    Suspect& suspect = suspects_.try_emplace(client, Suspect{0, now + attempt_window}).first->second;
    if (++suspect.attempts == max_attempts)
        log::warning("web: {} has given {} wrong passwords, and must wait", to_text(request.peer),
                     max_attempts);
    return password_prompt();
}

}  // namespace graftd::daemon
