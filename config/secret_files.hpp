// Secrets that the configuration names by their files. No error quotes such a file.
#pragma once

#include <string>
#include <vector>

#include "config/value.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::config {

[[nodiscard]] std::string read_secret_file(const Value& path);
// The file's one line, spaces and all.
[[nodiscard]] std::string read_password(const Value& path);
// One or two, in the file's order.
[[nodiscard]] std::vector<trie::SipKey> read_cookie_secrets(const Value& path);

}  // namespace graftd::config
