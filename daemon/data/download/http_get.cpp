#include "daemon/data/download/http_get.hpp"

#include <curl/curl.h>
#include <fmt/core.h>
#include <unistd.h>

#include "daemon/system/clock.hpp"
#include "daemon/system/descriptor.hpp"
#include "daemon/system/version.hpp"

namespace graftd::daemon {
namespace {

struct CurlRelease {
    void operator()(CURL* easy) const noexcept { curl_easy_cleanup(easy); }
    void operator()(CURLU* url) const noexcept { curl_url_cleanup(url); }
    void operator()(curl_slist* list) const noexcept { curl_slist_free_all(list); }
    void operator()(char* text) const noexcept { curl_free(text); }
};

template <typename T>
std::unique_ptr<T, CurlRelease> owned(T* made) {
    if (made == nullptr) throw std::bad_alloc{};
    return std::unique_ptr<T, CurlRelease>{made};
}

std::unique_ptr<curl_slist, CurlRelease> list_of(const std::vector<std::string>& lines) {
    std::unique_ptr<curl_slist, CurlRelease> list;
    for (const std::string& line : lines) {
        auto longer = owned(curl_slist_append(list.get(), line.c_str()));
        std::ignore = list.release();
        list = std::move(longer);
    }
    return list;
}

struct Origin {
    bool is_encrypted = false;
    std::string host;
    std::string port;

    [[nodiscard]] static dns::OrCause<Origin> of(const std::string& text) {
        const auto url = owned(curl_url());
        if (const CURLUcode fault =
                curl_url_set(url.get(), CURLUPART_URL, text.c_str(), CURLU_NON_SUPPORT_SCHEME))
            return std::unexpected(fmt::format("bad URL: {}", curl_url_strerror(fault)));
        const auto part = [&](CURLUPart which) -> std::string {
            char* found = nullptr;
            return curl_url_get(url.get(), which, &found, CURLU_DEFAULT_PORT) == CURLUE_OK
                       ? owned(found).get()
                       : "";
        };
        const std::string scheme = part(CURLUPART_SCHEME);
        if (scheme != "https" && scheme != "http")
            return std::unexpected("the scheme " + dns::excerpt(scheme) + " is not followed");
        return Origin{scheme == "https", part(CURLUPART_HOST), part(CURLUPART_PORT)};
    }
};

std::optional<std::string> joined(const std::string& base, const std::string& reference) {
    const auto url = owned(curl_url());
    char* text = nullptr;
    if (reference.empty() || curl_url_set(url.get(), CURLUPART_URL, base.c_str(), 0) != CURLUE_OK ||
        curl_url_set(url.get(), CURLUPART_URL, reference.c_str(), CURLU_NON_SUPPORT_SCHEME) != CURLUE_OK ||
        curl_url_get(url.get(), CURLUPART_URL, &text, 0) != CURLUE_OK) {
        return std::nullopt;
    }
    return owned(text).get();
}

// What libcurl is to take for the host's addresses. The system's resolver may be this very daemon, with a
// list that blocks the name.
dns::OrCause<std::vector<std::string>> pinned_addresses(const Origin& origin, const HostLookup& look_up) {
    if (dns::Endpoint::parse(origin.host, 0)) return {};
    const auto name = dns::Name::parse(origin.host);
    if (!name) return std::unexpected(dns::excerpt(origin.host) + " is no host's name");
    const auto addresses = look_up(*name);
    if (!addresses) return std::unexpected(addresses.error());
    std::string line = origin.host + ':' + origin.port;
    for (char separator = ':'; const dns::IpAddress& address : *addresses)
        line += std::exchange(separator, ',') +
                (address.is_v4() ? to_text(address) : '[' + to_text(address) + ']');
    return std::vector{line};
}

// One request, with no redirection followed.
class Exchange {
public:
    Exchange(const HttpGet& get, int file) : get_{get}, file_{file} {}

    [[nodiscard]] dns::OrCause<> run(const std::string& url, const std::vector<std::string>& addresses,
                                     Duration time) {
        std::vector<std::string> fields{"Accept-Encoding: gzip"};
        if (!get_.known.etag.empty()) fields.push_back("If-None-Match: " + get_.known.etag);
        if (!get_.known.last_modified.empty())
            fields.push_back("If-Modified-Since: " + get_.known.last_modified);
        fields_ = list_of(fields);
        addresses_ = list_of(addresses);
        set(CURLOPT_URL, url.c_str());
        set(CURLOPT_HTTPHEADER, fields_.get());
        set(CURLOPT_RESOLVE, addresses_.get());
        set(CURLOPT_TIMEOUT_MS,
            std::max(1L, static_cast<long>(std::chrono::ceil<std::chrono::milliseconds>(time).count())));
        set_the_rest();
        const CURLcode outcome = curl_easy_perform(easy_.get());
        if (outcome == CURLE_OK || (outcome == CURLE_WRITE_ERROR && status() != ok)) return {};
        if (outcome == CURLE_FILESIZE_EXCEEDED || size_ > HttpGet::max_size)
            return std::unexpected(fmt::format("it is over the limit of {} MiB", HttpGet::max_size >> 20));
        if (write_error_) return std::unexpected("it cannot be stored: " + write_error_.message());
        return std::unexpected(
            dns::printable(cause_.front() != '\0' ? cause_.data() : curl_easy_strerror(outcome)));
    }

    [[nodiscard]] long status() const noexcept { return info<long>(CURLINFO_RESPONSE_CODE); }
    [[nodiscard]] std::string field(const char* name) const {
        constexpr std::size_t max_field_size = 8192;
        curl_header* found = nullptr;
        if (curl_easy_header(easy_.get(), name, 0, CURLH_HEADER, -1, &found) != CURLHE_OK) return {};
        const std::string_view value = found->value;
        return std::string{value.size() <= max_field_size && !value.contains('\r') ? value : ""};
    }
    // Where only the connection's end marks the body's, a cut can be told by nothing but a line left
    // unfinished.
    [[nodiscard]] bool may_be_cut_off() const {
        const bool is_framed = info<long>(CURLINFO_HTTP_VERSION) >= CURL_HTTP_VERSION_2_0 ||
                               !field("Content-Length").empty() || !field("Transfer-Encoding").empty();
        constexpr char gzip_mark = '\x1f';
        return !is_framed && first_ != gzip_mark && last_ != '\n' && last_ != '\r' && last_ != '\0';
    }

    static constexpr long ok = 200;
    static constexpr long not_modified = 304;

private:
    template <typename Value>
    void set(CURLoption option, Value value) {
        if (const CURLcode fault = curl_easy_setopt(easy_.get(), option, value))
            throw std::runtime_error{fmt::format("libcurl: {}", curl_easy_strerror(fault))};
    }
    template <typename Value>
    [[nodiscard]] Value info(CURLINFO which) const noexcept {
        Value value{};
        curl_easy_getinfo(easy_.get(), which, &value);
        return value;
    }

    void set_the_rest() {
        set(CURLOPT_PROTOCOLS_STR, "http,https");
        set(CURLOPT_PROXY, "");
        set(CURLOPT_NOSIGNAL, 1L);
        set(CURLOPT_USERAGENT, fmt::format("graftd/{}", version).c_str());
        set(CURLOPT_ERRORBUFFER, cause_.data());
        set(CURLOPT_CONNECTTIMEOUT, static_cast<long>(HttpGet::max_silence.count()));
        set(CURLOPT_LOW_SPEED_TIME, static_cast<long>(HttpGet::max_silence.count()));
        set(CURLOPT_LOW_SPEED_LIMIT, 1000L);
        set(CURLOPT_MAXFILESIZE_LARGE, static_cast<curl_off_t>(HttpGet::max_size));
        set(CURLOPT_WRITEDATA, this);
        set(CURLOPT_WRITEFUNCTION, &Exchange::write);
        set(CURLOPT_NOPROGRESS, 0L);
        set(CURLOPT_XFERINFODATA, this);
        set(
            CURLOPT_XFERINFOFUNCTION, +[](void* self, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
                return static_cast<Exchange*>(self)->get_.is_cancelled ? 1 : 0;
            });
        if (get_.ca_file.empty()) return;
        set(CURLOPT_CAINFO, get_.ca_file.c_str());
        set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
    }

    // To take less than all ends the exchange.
    static std::size_t write(char* data, std::size_t /*one*/, std::size_t size, void* self) noexcept {
        Exchange& exchange = *static_cast<Exchange*>(self);
        if (size == 0 || exchange.status() != ok) return 0;
        if (exchange.size_ == 0) exchange.first_ = data[0];
        exchange.last_ = data[size - 1];
        exchange.size_ += size;
        for (std::size_t done = 0; done < size && exchange.size_ <= HttpGet::max_size;) {
            const ssize_t written = ::write(exchange.file_, data + done, size - done);
            if (written < 0) {
                exchange.write_error_ = last_error();
                return 0;
            }
            done += written;
        }
        return exchange.size_ <= HttpGet::max_size ? size : 0;
    }

    const HttpGet& get_;
    int file_;
    std::uint64_t size_ = 0;
    char first_ = 0;
    char last_ = 0;
    std::error_code write_error_;
    std::array<char, CURL_ERROR_SIZE> cause_{};
    std::unique_ptr<curl_slist, CurlRelease> fields_;
    std::unique_ptr<curl_slist, CurlRelease> addresses_;
    std::unique_ptr<CURL, CurlRelease> easy_ = owned(curl_easy_init());
};

}  // namespace

// Redirections are followed here, so that each host is looked up in our way.
dns::OrCause<std::optional<Validators>> HttpGet::into(int file) const {
    const Instant deadline = steady_now() + max_time;
    std::string place = url;
    bool was_encrypted = false;
    for (unsigned redirects = 0; redirects <= max_redirects; ++redirects) {
        const auto origin = Origin::of(place);
        if (!origin) return std::unexpected(origin.error());
        if (std::exchange(was_encrypted, origin->is_encrypted) && !origin->is_encrypted)
            return std::unexpected("a redirection from https to http is not followed");
        const auto addresses = pinned_addresses(*origin, look_up);
        if (!addresses) return std::unexpected(addresses.error());

        Exchange exchange{*this, file};
        if (auto done = exchange.run(place, *addresses, deadline - steady_now()); !done)
            return std::unexpected(std::move(done.error()));
        if (exchange.status() == Exchange::not_modified &&
            !(known.etag.empty() && known.last_modified.empty()))
            return std::nullopt;
        if (exchange.status() == Exchange::ok) {
            if (exchange.may_be_cut_off())
                return std::unexpected("it has no length, and ends in the middle of a line");
            return Validators{exchange.field("ETag"), exchange.field("Last-Modified")};
        }
        const auto next =
            exchange.status() / 100 == 3 ? joined(place, exchange.field("Location")) : std::nullopt;
        if (!next)
            return std::unexpected(fmt::format("{} answered with HTTP status {}",
                                               dns::printable(origin->host), exchange.status()));
        place = *next;
    }
    return std::unexpected(fmt::format("it is over the limit of {} redirections", max_redirects));
}

}  // namespace graftd::daemon
