// Gets one file over HTTP or HTTPS, with libcurl. It blocks. No error quotes the URL, which may hold a
// secret.
#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <functional>

#include "dns/text/error.hpp"
#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::daemon {

// What a server has said of a version, by which it can be asked whether that is still current.
struct Validators {
    std::string etag;
    std::string last_modified;
};

using HostLookup = std::function<dns::OrCause<std::vector<dns::IpAddress>>(const dns::Name& host)>;

struct HttpGet {
    static constexpr unsigned max_redirects = 5;
    static constexpr std::uint64_t max_size = std::uint64_t{512} << 20;
    static constexpr std::chrono::seconds max_time = std::chrono::minutes{10};
    static constexpr std::chrono::seconds max_silence{30};  // or time at under 1 kB a second

    std::string url;
    std::filesystem::path ca_file;  // empty for the system's store
    Validators known;
    const HostLookup& look_up;
    const std::atomic<bool>& is_cancelled;

    // Writes the body to an empty file, still gzipped if it came so. Gives nothing if `known` is current.
    [[nodiscard]] dns::OrCause<std::optional<Validators>> into(int file) const;
};

}  // namespace graftd::daemon
