#include "daemon/service/host_settings.hpp"

#include <algorithm>

#include "daemon/net/listen/bind.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/socket.hpp"
#include "dns/local/resolv_conf.hpp"

namespace graftd::daemon {
namespace {

bool covers(const dns::Endpoint& bound, const dns::Endpoint& wanted) noexcept {
    return bound == wanted || (is_wildcard(bound.address) && bound.port == wanted.port &&
                               bound.address.is_v4() == wanted.address.is_v4());
}

}  // namespace

// A file that could not be opened is tried again, as the cause may be a lack of descriptors.
void HostSettings::read(ResolvConf& file) const {
    const std::string& path = file.watch.path();
    auto input = dns::open_included_file(path, {});
    if (!input) {
        file.fault = dns::printable(fmt::format("{}: cannot open: {}", path, input.error()));
        return;
    }
    auto found = dns::read_name_servers(std::move(*input));
    if (!file.servers.empty() && !file.watch.is_as_polled()) return;
    file.watch.note_read();
    if (!found) {
        file.fault = dns::printable(to_text(found.error()));
        return;
    }
    // Once a local resolver starts, resolvconf and its like write that one into the file.
    for (dns::Endpoint& server : *found) server.port = upstream_port_;
    const std::vector<dns::Endpoint> own = own_endpoints();
    std::erase_if(*found, [&](const dns::Endpoint& server) {
        return is_wildcard(server.address) || std::ranges::count(own, server) > 0;
    });
    file.fault = found->empty() ? dns::printable(path + ": it names no server but this graftd") : "";
    if (!found->empty()) file.servers = std::move(*found);
}

HostSettings::HostSettings(const config::Settings& settings, std::span<const dns::Endpoint> inlets)
    : inlets_{inlets.begin(), inlets.end()},
      listen_{settings.server.listen},
      upstream_port_{settings.engine.resolver.upstream_port},
      interfaces_{settings.server.interfaces},
      allowed_interfaces_{settings.server.allowed_interfaces},
      sources_{settings.engine.resolver.source_addresses} {
    if (!read_addresses() && follows_addresses())
        throw std::system_error{last_error(), "cannot list this host's addresses"};
    for_each_route(settings.engine, [&](const dns::Route& route) {
        if (route.resolv_conf.empty()) return;
        const auto [file, is_new] = files_.try_emplace(route.resolv_conf, FileWatch{route.resolv_conf});
        if (is_new) read(file->second);
    });
}

void HostSettings::inherit(const HostSettings& earlier) {
    if (std::exchange(listen_, earlier.listen_) != earlier.listen_) {
        for (const config::ListenInterface& interface : earlier.interfaces_) {
            if (std::ranges::count(interfaces_, interface) == 0) interfaces_.push_back(interface);
        }
    }
    for (auto& [path, file] : files_) {
        const auto old = earlier.files_.find(path);
        if (file.servers.empty() && old != earlier.files_.end()) file.servers = old->second.servers;
    }
}

bool HostSettings::read_addresses() {
    auto found = host_addresses();
    if (found) addresses_ = std::move(*found);
    return found.has_value();
}

bool HostSettings::poll_files() {
    bool is_new = false;
    for (auto& [path, file] : files_) {
        if (!file.watch.poll()) continue;
        const ResolvConf before = file;
        read(file);
        if (before.fault.empty() && !file.fault.empty())
            log::warning("{}; its last servers stay", file.fault);
        if (file.servers == before.servers) continue;
        is_new = true;
        std::string servers;
        for (const dns::Endpoint& server : file.servers) servers += ' ' + to_text(server.address);
        log::info("{} now names{}", path, servers);
    }
    return is_new;
}

std::vector<InterfaceEndpoint> HostSettings::interface_endpoints(std::span<const dns::Endpoint> fixed) const {
    std::vector<InterfaceEndpoint> endpoints;
    for (const config::ListenInterface& interface : interfaces_) {
        for (const HostAddress& host : addresses_) {
            if (host.interface != interface.name) continue;
            const InterfaceEndpoint found{
                {host.address, interface.port, host.scope != 0 ? host.interface : dns::InterfaceName{}},
                host.scope};
            const auto covers_it = [&](const dns::Endpoint& bound) { return covers(bound, found.endpoint); };
            if (std::ranges::none_of(fixed, covers_it) && std::ranges::count(endpoints, found) == 0)
                endpoints.push_back(found);
        }
    }
    return endpoints;
}

// A wildcard stands for each of the host's addresses.
std::vector<dns::Endpoint> HostSettings::own_endpoints() const {
    std::vector<dns::Endpoint> own{inlets_.begin(), inlets_.end()};
    for (const dns::Endpoint& endpoint : inlets_) {
        if (!is_wildcard(endpoint.address)) continue;
        for (const HostAddress& host : addresses_) {
            if (host.address.is_v4() == endpoint.address.is_v4())
                own.push_back({host.address, endpoint.port});
        }
    }
    for (const InterfaceEndpoint& each : interface_endpoints(inlets_)) own.push_back(each.endpoint);
    return own;
}

dns::Settings HostSettings::completed(dns::Settings configured) const {
    configured.resolver.own_endpoints = own_endpoints();
    for_each_route(configured, [&](dns::Route& route) {
        const auto file = files_.find(route.resolv_conf);
        if (file == files_.end()) return;
        route.servers.clear();
        for (const dns::Endpoint& server : file->second.servers) route.servers.push_back({server});
    });
    for (const HostAddress& host : addresses_) {
        const auto is_its = [&](const dns::InterfaceName& name) {
            return name.empty() || name == host.interface;
        };
        if (std::ranges::none_of(allowed_interfaces_, is_its) || !host.is_up || host.prefix_length == 0)
            continue;
        const dns::Subnet network{host.address, host.prefix_length};
        if (std::ranges::count(configured.allow, network) == 0) configured.allow.push_back(network);
    }
    return configured;
}

Warnings HostSettings::warnings() const {
    Warnings warnings;
    for (const config::ListenInterface& interface : interfaces_) {
        if (std::ranges::count(addresses_, interface.name, &HostAddress::interface) > 0) continue;
        warnings.push_back(
            fmt::format("server.listen: this host has no address on {}; each will be served once it appears",
                        interface.name.c_str()));
    }
    for (const dns::IpAddress& source : sources_) {
        if (!is_absent(source)) continue;
        warnings.push_back(fmt::format(
            "resolver.source-addresses: this host lacks {}, so queries from it fail until it appears",
            to_text(source)));
    }
    for (const auto& [path, file] : files_) {
        if (!file.fault.empty())
            warnings.push_back(file.fault + "; its servers will be asked once it has some");
    }
    return warnings;
}

std::vector<FileStatus> HostSettings::statuses() const {
    std::vector<FileStatus> statuses;
    statuses.reserve(files_.size());
    for (const auto& [path, file] : files_) statuses.push_back({dns::printable(path), !file.fault.empty()});
    return statuses;
}

}  // namespace graftd::daemon
