// Where Unbound listens, and whom it answers.
#include <algorithm>

#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {
namespace {

bool is_family_on(const Translation& to, const dns::IpAddress& address) {
    return !to.given.is_no(address.is_v4() ? "do-ip4" : "do-ip6");
}

std::uint16_t unbound_port(const Translation& to) {
    return to_port(to.given.text("port")).value_or(plain_dns_port);
}

class UnboundListeners {
public:
    explicit UnboundListeners(Translation& to)
        : to_{to}, has_tls_{!to.given.text("tls-service-key").empty()} {}

    void carry() {
        if (to_.given.is_yes("interface-automatic")) {
            add_automatic();
        } else if (to_.given.has("interface")) {
            to_.for_each("interface", std::bind_front(&UnboundListeners::add_interface, this));
        } else {
            add_both_families({"127.0.0.1", "::1"}, unbound_port(to_));
        }
        listeners_.write(to_.draft, "From interface and port; Unbound's default is this host alone.");
        if (to_.draft.find("server.listen") != nullptr) return;
        to_.report.warn(
            to_.main_file,
            "no address is left for plain DNS, so graftd takes port 5335 of loopback; see server.listen");
    }

private:
    void add_automatic() {
        const std::string ports = to_.given.text("interface-automatic-ports");
        if (ports.empty()) return add_both_families({"0.0.0.0", "::"}, unbound_port(to_));
        to_.for_last("interface-automatic-ports", [&](const Directive&) -> dns::OrCause<> {
            for (const std::string_view word : words_in(ports)) {
                const auto port = to_port(word);
                if (!port) return std::unexpected(port.error());
                add_both_families({"0.0.0.0", "::"}, *port);
            }
            return {};
        });
    }

    void add_both_families(std::array<std::string_view, 2> addresses, std::uint16_t port) {
        for (const std::string_view address : addresses) {
            const auto added = add_endpoint({dns::IpAddress::parse(address).value(), port});
            if (!added) to_.report.warn(to_.main_file, added.error());
        }
    }

    dns::OrCause<> add_interface(const Directive& directive) {
        std::string_view rest = directive.values.front();
        const std::string_view host = dns::take_until(rest, '@');
        const auto port = rest.empty() ? unbound_port(to_) : to_port(rest);
        if (!port) return std::unexpected(port.error());
        if (const auto address = dns::IpAddress::parse(host.substr(0, host.find('%'))))
            return add_endpoint({*address, *port});
        if (key_for(*port) != "server.listen")
            return std::unexpected(
                "TLS is served on addresses, not interfaces; put them in tls.dot-listen or tls.doh-listen");
        return listeners_.add_interface(host, *port);
    }

    dns::OrCause<> add_endpoint(const dns::Endpoint& endpoint) {
        if (!is_family_on(to_, endpoint.address)) return {};
        const std::string_view key = key_for(endpoint.port);
        if (key != "server.listen" && !carry_certificate())
            return std::unexpected(
                "a TLS listener needs tls-service-pem and tls-service-key; set them and import again");
        return listeners_.add(key, endpoint);
    }

    [[nodiscard]] std::string_view key_for(std::uint16_t port) const {
        constexpr std::uint16_t default_tls_port = 853;
        constexpr std::uint16_t default_https_port = 443;
        const auto names_it = [&](const Directive* each) { return to_port(each->value()) == port; };
        if (!has_tls_) return "server.listen";
        if (port == to_.given.number("https-port", default_https_port)) return "tls.doh-listen";
        const bool is_tls = port == to_.given.number("tls-port", default_tls_port) ||
                            std::ranges::any_of(to_.given.all("tls-additional-port"), names_it);
        return is_tls ? "tls.dot-listen" : "server.listen";
    }

    bool carry_certificate() {
        if (to_.draft.find("tls.key") != nullptr) return true;
        if (to_.given.text("tls-service-pem").empty()) return false;
        const Directive& chain = *to_.given.last("tls-service-pem");
        const Directive& key = *to_.given.last("tls-service-key");
        const auto chain_path = name_file(unbound_path(to_, chain), chain, to_.report);
        const auto key_path = name_file(unbound_path(to_, key), key, to_.report);
        if (!chain_path || !key_path) return false;
        to_.draft.set("tls.certificate", *chain_path, chain.origin());
        to_.draft.set("tls.key", *key_path, key.origin() + " graftd's user must be able to read it.");
        return true;
    }

    Translation& to_;
    bool has_tls_;
    Listeners listeners_;
};

dns::OrCause<bool> action_allows(const Directive& directive, Report& report) {
    const std::string& action = directive.values.back();
    if (is_among(action, "allow allow_snoop deny refuse")) return action.starts_with("allow");
    if (action == "allow_setrd") {
        report.lose(directive,
                    "these clients are let in, but must set RD themselves; have them forward to graftd");
        return true;
    }
    if (!is_among(action, "deny_non_local refuse_non_local allow_cookie")) return is_no(action, "action");
    report.lose(directive,
                "graftd lets a client in wholly or not at all, so these are refused; add them to "
                "server.allow if you trust them");
    return false;
}

// graftd has one access list for all listeners, so the actions count only if each interface allows.
bool every_interface_allows(Translation& to) {
    std::map<std::string, const Directive*> open;
    to.for_each("interface-action", [&](const Directive& directive) -> dns::OrCause<> {
        const auto allows = action_allows(directive, to.report);
        open.erase(directive.values.front());
        if (!allows) return std::unexpected(allows.error());
        if (*allows) open.emplace(directive.values.front(), &directive);
        return {};
    });
    const auto is_open = [&](const Directive* each) { return open.contains(each->value()); };
    if (to.given.has("interface") && !to.given.is_yes("interface-automatic") &&
        std::ranges::all_of(to.given.all("interface"), is_open))
        return true;
    for (const auto& [interface, directive] : open)
        to.report.lose(*directive,
                       "access is by the client's address, not by interface; add those clients' networks to "
                       "server.allow");
    return false;
}

}  // namespace

void carry_unbound_listeners(Translation& to) {
    UnboundListeners{to}.carry();
}

void carry_unbound_access(Translation& to) {
    const auto allowing = [](std::string_view text) {
        return AccessRule{dns::Subnet::parse(text).value(), true};
    };
    std::vector<AccessRule> rules{allowing("127.0.0.0/8"), allowing("::1")};
    if (every_interface_allows(to)) rules.insert(rules.end(), {allowing("0.0.0.0/0"), allowing("::/0")});

    bool may_miss_a_denial = to.given.has_misshapen("access-control");
    to.for_each("access-control", [&](const Directive& directive) -> dns::OrCause<> {
        // No client reaches Unbound from such an address.
        if (is_mapped(directive.values.front())) return {};
        const auto network = to_network(directive.values.front());
        const auto allows = action_allows(directive, to.report);
        if (!network) {
            may_miss_a_denial = may_miss_a_denial || !allows.value_or(false);
            return std::unexpected(network.error());
        }
        rules.push_back({*network, allows.value_or(false)});
        if (!allows) return std::unexpected(allows.error());
        return {};
    });

    Entry::List allowed;
    for (const dns::Subnet& network : allowed_networks(std::move(rules))) {
        const bool is_own = network.base().is_loopback() && network.length() >= 8;
        if (is_family_on(to, network.base()) && (is_own || !may_miss_a_denial))
            allowed.push_back(network_text(network));
    }
    if (may_miss_a_denial)
        to.report.warn(to.main_file,
                       "an access-control could not be read, so server.allow has only this host");
    to.draft.set(
        "server.allow", std::move(allowed),
        "From access-control and Unbound's default, less the networks that are denied. Others get REFUSED.");
}

}  // namespace graftd::daemon::importer
