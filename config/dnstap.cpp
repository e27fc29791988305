#include "config/dnstap.hpp"

#include <fmt/core.h>
#include <sys/un.h>

#include "config/schema.hpp"

namespace graftd::config {
namespace {

constexpr std::size_t least_dnstap_file_size = std::size_t{1} << 20;
constexpr std::size_t max_dnstap_identity_size = 255;

void read_dnstap_socket(const Value& value, Settings& settings) {
    const std::string& text = value.text();
    if (text.contains('/') || text.ends_with(".sock")) {
        settings.dnstap.socket_path = value.path();
        if (settings.dnstap.socket_path.native().size() >= sizeof(sockaddr_un::sun_path))
            value.reject("the path is too long for a socket");
        return;
    }
    const auto address = dns::Endpoint::parse(text, 0);
    if (!address || address->port == 0) value.reject("write it as address:port, or as the path of a socket");
    settings.dnstap.socket_address = address;
}

void read_dnstap_types(const Value& value, Settings& settings) {
    static constexpr std::array<std::string_view, dnstap_type_count> names{
        "client-query",      "client-response", "resolver-query",
        "resolver-response", "forwarder-query", "forwarder-response"};
    settings.dnstap.types.reset();
    for (const Value& item : value.items()) settings.dnstap.types.set(item.choice(names));
    if (settings.dnstap.types.none()) value.reject("there must be at least one type");
}

void read_dnstap_identity(const Value& value, Settings& settings) {
    if (value.text().size() > max_dnstap_identity_size)
        value.reject(fmt::format("it may be {} bytes long", max_dnstap_identity_size));
    settings.dnstap.identity = value.text();
}

void check_dnstap(const Value& table, const Settings& settings) {
    const DnstapSettings& dnstap = settings.dnstap;
    if (!dnstap.file.empty() && (dnstap.socket_address || !dnstap.socket_path.empty()))
        table.reject("it has both socket and file: keep one of them");
    if (!dnstap.is_used() && dnstap != DnstapSettings{}) table.reject("it needs a socket or a file");
    if (dnstap.file.empty() && dnstap.max_file_size != DnstapSettings{}.max_file_size)
        table.reject("max-file-size needs file");
}

}  // namespace

Section dnstap_section() {
    return {.name = "dnstap",
            .keys = {{"socket", read_dnstap_socket},
                     {"file", [](const Value& v, Settings& s) { s.dnstap.file = v.path(); }},
                     {"max-file-size",
                      [](const Value& v, Settings& s) {
                          s.dnstap.max_file_size = v.size(least_dnstap_file_size);
                      }},
                     {"types", read_dnstap_types},
                     {"identity", read_dnstap_identity}},
            .check = check_dnstap};
}

}  // namespace graftd::config
