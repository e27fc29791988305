// Where dnsmasq listens, and whom it answers. It has no access list: whoever reaches it is let in.
#include <algorithm>

#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "daemon/system/interfaces.hpp"

namespace graftd::daemon::importer {
namespace {

bool matches_interface(std::string_view pattern, std::string_view name) {
    return pattern.ends_with('*') ? name.starts_with(pattern.substr(0, pattern.size() - 1)) : name == pattern;
}

class DnsmasqListeners {
public:
    explicit DnsmasqListeners(Translation& to)
        : to_{to}, host_{host_addresses().value_or(std::vector<HostAddress>{})} {
        for (const HostAddress& each : host_) present_.insert(each.interface.c_str());
        to.for_last("port", [this](const Directive& directive) -> dns::OrCause<> {
            if (to_number(directive.value()) == 0U) {
                may_serve_others_ = false;
                return std::unexpected(
                    "dnsmasq served no DNS, so graftd answers this host alone; set server.listen and "
                    "server.allow");
            }
            const auto port = to_port(directive.value());
            if (!port) return std::unexpected(port.error());
            port_ = *port;
            return {};
        });
    }

    void carry() {
        const SortedDirectives& given = to_.given;
        const auto is_said = [&](std::string_view name) {
            return given.has(name) || given.has_misshapen(name);
        };
        const bool is_chosen = is_said("interface") || is_said("listen-address");
        const bool is_everywhere = !is_chosen && !is_said("except-interface") && !is_said("auth-server");
        if (!may_serve_others_ || (is_everywhere && given.text("local-service") == "host")) {
            add_addresses({"127.0.0.1", "::1"});
            return listeners_.write(to_.draft, "This host alone.");
        }
        if (is_everywhere) {
            add_addresses({"0.0.0.0", "::"});
        } else if (is_chosen) {
            add_chosen();
        } else {
            add_all_but_excepted();
        }
        listeners_.write(to_.draft, is_everywhere
                                        ? "dnsmasq's default is every address."
                                        : "From interface, except-interface, listen-address and port.");
        if (to_.draft.find("server.listen") == nullptr)
            to_.report.warn(to_.main_file,
                            "no address is left, so graftd takes port 5335 of loopback; set server.listen");
        carry_access(is_everywhere);
    }

private:
    void add_addresses(std::array<std::string_view, 2> addresses) {
        for (const std::string_view address : addresses)
            listeners_.add("server.listen", {dns::IpAddress::parse(address).value(), port_}).value();
    }

    void add_chosen() {
        for (const Directive* directive : to_.given.all("listen-address")) {
            for (const std::string& text : directive->values)
                to_.report.lose_if_failed(*directive, add_address(text));
        }
        for (const Directive* directive : to_.given.all("interface")) {
            for (const std::string& pattern : directive->values) add_interfaces(*directive, pattern);
        }
        if (to_.given.has("interface")) add_interfaces(*to_.given.last("interface"), "lo");
    }

    dns::OrCause<> add_address(const std::string& text) {
        const auto address = dns::IpAddress::parse(text);
        if (!address) return is_no(text, "address");
        if (is_unspecified(*address) && !to_.given.has("bind-interfaces"))
            return std::unexpected(
                "without bind-interfaces it matches no address of the host; if all were meant, add it to "
                "server.listen");
        is_reachable_ = is_reachable_ || !address->is_loopback();
        if (const auto own = std::ranges::find(host_, *address, &HostAddress::address); own != host_.end())
            served_.insert(own->interface.c_str());
        return listeners_.add("server.listen", {*address, port_});
    }

    void add_interfaces(const Directive& directive, const std::string& pattern) {
        if (pattern.ends_with('*'))
            to_.report.warn(directive,
                            "graftd takes interfaces by name, so server.listen has those that this host has "
                            "now; add any that come later");
        for (const std::string& name : pattern.ends_with('*') ? present_ : std::set{pattern}) {
            if (!matches_interface(pattern, name) || is_excepted(name)) continue;
            is_reachable_ = is_reachable_ || name != "lo";
            served_.insert(name);
            to_.report.lose_if_failed(directive, listeners_.add_interface(name, port_));
        }
    }

    // If an excepted interface is not here, it may be here under another name, or this is another host.
    void add_all_but_excepted() {
        const Directive* const cause = to_.given.has("except-interface") ? to_.given.last("except-interface")
                                                                         : to_.given.last("auth-server");
        if (cause == nullptr) return;
        bool knows_all = !to_.given.has("auth-server") && !to_.given.has_misshapen("except-interface");
        to_.for_each("except-interface", [&](const Directive& directive) -> dns::OrCause<> {
            for (const std::string& pattern : directive.values) {
                // Docker images use this name to mean that none is excepted.
                if (pattern == "nonexisting" ||
                    std::ranges::any_of(present_, std::bind_front(matches_interface, pattern)))
                    continue;
                knows_all = false;
                return std::unexpected(dns::excerpt(pattern) +
                                       " has no address on this host, so only loopback is served; name the "
                                       "interfaces to serve in server.listen");
            }
            return {};
        });
        add_interfaces(*cause, knows_all ? "*" : "lo");
    }

    [[nodiscard]] bool is_excepted(const std::string& name) const {
        return std::ranges::any_of(to_.given.all("except-interface"), [&](const Directive* directive) {
            return std::ranges::any_of(directive->values, [&](const std::string& pattern) {
                return matches_interface(pattern, name);
            });
        });
    }

    // Unless it binds addresses, dnsmasq looks at the interface that a query came in by, which graftd does
    // not. And distributions give it local-service on the command line, where the import cannot see it.
    void carry_access(bool is_everywhere) {
        const bool is_by_address = to_.given.has("bind-interfaces") ||
                                   (!to_.given.has("interface") && !to_.given.has("except-interface"));
        if (!is_everywhere && is_by_address && is_reachable_)
            return to_.draft.set(
                "server.allow", Entry::List{"0.0.0.0/0", "::/0"},
                "dnsmasq answered whoever reached those addresses. \"local\" would be safer.");
        if (!is_everywhere && is_reachable_) return allow_served_networks();
        allow_local_networks();
        if (is_everywhere && !to_.given.has("local-service"))
            to_.report.warn(to_.main_file,
                            "only clients on this host's own networks are let in; add any that come through "
                            "a router to server.allow");
    }

    // A plain "local" would let in the neighbours on an interface that is not served.
    void allow_served_networks() {
        served_.insert("lo");
        for (const std::string& name : served_) {
            if (dns::InterfaceName::parse(name))
                to_.draft.append("server.allow", "local:" + name,
                                 "The networks of the interfaces that dnsmasq served.");
        }
        to_.report.warn(
            to_.main_file,
            "server.allow has the networks of the served interfaces; add any that come through a router");
    }

    void allow_local_networks() {
        to_.draft.set("server.allow", Entry::List{"local", "127.0.0.0/8", "::1"},
                      "The networks that this host is attached to.");
    }

    Translation& to_;
    std::vector<HostAddress> host_;
    std::set<std::string> present_;  // the interfaces that have addresses
    std::set<std::string> served_;
    std::uint16_t port_ = plain_dns_port;
    bool may_serve_others_ = true;
    bool is_reachable_ = false;  // from other hosts
    Listeners listeners_;
};

}  // namespace

void carry_dnsmasq_listeners(Translation& to) {
    DnsmasqListeners{to}.carry();
}

}  // namespace graftd::daemon::importer
