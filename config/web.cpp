#include "config/web.hpp"

#include <fmt/core.h>

#include "config/listen.hpp"
#include "config/secret_files.hpp"

namespace graftd::config {
namespace {

constexpr std::uint16_t web_port = 5380;

void check_web(const Value& table, const Settings& settings) {
    const WebSettings& web = settings.web;
    if (!web.listen) {
        if (!web.password.empty() || web.uses_tls || !web.hosts.empty()) table.reject("it needs listen");
        return;
    }
    if (!web.listen->address.is_loopback() && web.password.empty()) {
        table.reject(
            fmt::format("{} is not a loopback address, and the page shows who asked what: set password-file",
                        to_text(web.listen->address)));
    }
    if (web.uses_tls && settings.tls.certificate.empty())
        table.reject("tls needs tls.certificate and tls.key");
}

}  // namespace

Section web_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "web",
            .keys = {{"listen", [](V v, S s) { s.web.listen = read_listener(v, web_port, s.server); }},
                     {"password-file", [](V v, S s) { s.web.password = read_password(v); }},
                     {"tls", [](V v, S s) { s.web.uses_tls = v.boolean(); }},
                     {"hosts", [](V v, S s) { s.web.hosts = v.list(&Value::name); }}},
            .check = check_web,
            .is_read_last = true};
}

}  // namespace graftd::config
