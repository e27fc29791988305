#include "config/secret_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "dns/text/encoding.hpp"
#include "dns/text/line_reader.hpp"

namespace graftd::config {
namespace {

constexpr std::size_t max_secret_file_size = 4096;
// No stage of a change needs more (RFC 9018 section 5), and a forged cookie costs a hash for each.
constexpr std::size_t max_cookie_secrets = 2;

}  // namespace

std::string read_secret_file(const Value& path) {
    auto text = dns::read_text_file(path.path().string(), max_secret_file_size);
    if (!text) path.reject(to_text(text.error()));
    return std::move(*text);
}

std::string read_password(const Value& path) {
    std::string text = read_secret_file(path);
    while (text.ends_with('\n')) text.pop_back();
    if (text.empty() || text.contains('\n')) {
        path.reject(
            fmt::format("{} must hold the password on one line, and nothing else", path.path().string()));
    }
    return text;
}

std::vector<trie::SipKey> read_cookie_secrets(const Value& path) {
    const std::string file = path.path().string();
    std::istringstream lines{read_secret_file(path)};
    std::vector<trie::SipKey> secrets;
    std::string line;
    for (std::size_t number = 1; std::getline(lines, line); ++number) {
        const auto bytes = dns::decode(dns::Encoding::hex, line.substr(0, line.find('#')));
        if (bytes && bytes->empty()) continue;
        if (!bytes || bytes->size() != sizeof(trie::SipKey)) {
            path.reject(fmt::format("{}:{}: a secret is 32 hex digits, as from `openssl rand -hex 16`", file,
                                    number));
        }
        std::ranges::copy(*bytes, secrets.emplace_back().begin());
    }
    if (secrets.empty() || secrets.size() > max_cookie_secrets) {
        path.reject(fmt::format("{} must hold one secret or two, and holds {}", file, secrets.size()));
    }
    return secrets;
}

}  // namespace graftd::config
