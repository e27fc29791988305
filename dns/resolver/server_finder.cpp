#include "dns/resolver/server_finder.hpp"

#include <algorithm>

#include "dns/resolver/iterator.hpp"
#include "dns/resolver/server_list.hpp"

namespace graftd::dns {
namespace {

constexpr std::array address_types{RrType::a, RrType::aaaa};

bool is_wanted(RrType type, const ResolverSettings& settings) noexcept {
    return type == RrType::a ? settings.ipv4 : settings.ipv6;
}

}  // namespace

std::vector<IpAddress> addresses_in(const RRsetView& rrset) {
    std::vector<IpAddress> addresses;
    if (rrset.type != RrType::a && rrset.type != RrType::aaaa) return addresses;
    for (const Bytes rdata : rrset.records) {
        const IpAddress address{rdata};
        const bool is_mapped = rrset.type == RrType::aaaa && address.is_v4();
        if (!is_mapped && addresses.size() < max_addresses_per_server) addresses.push_back(address);
    }
    return addresses;
}

std::optional<RRsetView> glue_in(const CacheEntry& delegation, NameView server, RrType type) {
    std::optional<RRsetView> glue;
    delegation.view().for_each_extra(delegation.view().lifetime(), [&](Section, const RRsetView& rrset) {
        if (rrset.type == type && rrset.owner == server) glue = rrset;
    });
    return glue;
}

ServerFinder::ServerFinder(Resolution& resolution, const Frame& frame, const Cut& cut, Sink sink,
                           std::function<void()> progress)
    : resolution_{resolution},
      frame_{frame},
      cut_{cut},
      sink_{std::move(sink)},
      progress_{std::move(progress)} {
    if (cut.delegation) offer_delegation();
    if (cut.kind == Cut::Kind::hints) offer_hints();
    if (cut.route == nullptr) return;

    if (cut.route->servers.empty())
        trouble_ = {Ede::no_reachable_authority, "its resolv-conf has named no server yet"};
    for (const ConfiguredServer& server : cut.route->servers) {
        if (resolution.settings().is_loop(server)) {
            trouble_ = {Ede::other,
                        fmt::format("forwarding loop: {} is this graftd itself", server.endpoint)};
        } else {
            sink_(server.endpoint, server.tls ? &*server.tls : nullptr);
        }
    }
}

void ServerFinder::offer_hints() {
    const ResolverSettings& settings = resolution_.settings();
    std::vector<IpAddress> hints = settings.root_hints;
    std::ranges::shuffle(hints, resolution_.services.upstream.random());
    for (const IpAddress& hint : hints) {
        // The operator gave these, so they may be loopback ones.
        const Endpoint endpoint{hint, settings.upstream_port};
        if ((hint.is_v4() ? settings.ipv4 : settings.ipv6) && !settings.is_own(endpoint))
            sink_(endpoint, nullptr);
    }
}

void ServerFinder::offer_delegation() {
    for (const Bytes server : cut_.delegation->rrset().records) servers_.emplace_back(NameView{server});
    std::ranges::shuffle(servers_, resolution_.services.upstream.random());
    for (Name& server : servers_) {
        if (!offer_at_hand(server)) std::swap(server, servers_[glueless_++]);
    }
}

bool ServerFinder::offer_at_hand(NameView server) {
    bool has_any = false;
    const auto offer_from = [&](const std::optional<RRsetView>& rrset) {
        if (!rrset || rrset->records.empty()) return;
        offer(addresses_in(*rrset));
        has_any = has_any || is_wanted(rrset->type, resolution_.settings());
    };
    for (const RrType type : address_types) offer_from(glue_in(*cut_.delegation, server, type));
    if (has_any) return true;

    bool is_known = false;
    for (const RrType type : address_types) {
        const EntryPtr known = resolution_.recall({server, type}, Purpose::address);
        if (known && known->view().kind() == EntryKind::answer) offer_from(known->rrset());
        is_known = is_known || known != nullptr;
    }
    if (is_known) return has_any;

    // A look-up would end at the glue of the server's own zone, and leave nothing in the cache.
    if (const EntryPtr home = resolution_.closest_cut(server).delegation) {
        for (const RrType type : address_types) offer_from(glue_in(*home, server, type));
    }
    return has_any;
}

void ServerFinder::note_unknown_servers() {
    for (const Name& server : std::span{servers_}.first(glueless_)) {
        if (server.is_within(cut_.zone)) continue;
        const auto* const type = std::ranges::find_if(address_types, [&](RrType each) {
            return is_wanted(each, resolution_.settings()) &&
                   !resolution_.recall({server, each}, Purpose::address);
        });
        if (type != address_types.end()) resolution_.unknown_servers.push_back({server, *type});
    }
}

void ServerFinder::offer(std::span<const IpAddress> addresses) {
    for (const IpAddress& address : addresses) {
        const Endpoint endpoint{address, resolution_.settings().upstream_port};
        if (may_query(endpoint, resolution_.settings())) {
            sink_(endpoint, nullptr);
        } else if (!trouble_) {
            const std::string_view hint = address.is_loopback() ? " (see resolver.query-loopback)" : "";
            trouble_ = {Ede::no_reachable_authority, fmt::format("{} may not be queried{}", endpoint, hint)};
        }
    }
}

std::optional<Instant> ServerFinder::next_chance() const noexcept {
    const bool has_leads = leads_ ? !leads_->empty() : cut_.delegation != nullptr;
    if (!has_leads || started_ == max_lookups_per_delegation || running_.size() == max_lookups_at_once) {
        return std::nullopt;
    }
    return running_.empty() ? Instant{} : last_start_ + unknown_server_timeout;
}

bool ServerFinder::look_further(Instant now) {
    if (const auto chance = next_chance(); !chance || now < *chance) return false;
    if (!leads_) {
        leads_.emplace();
        if (cut_.zone.is_root()) offer_hints();  // the primed servers have let us down
        // A name in a zone that itself lacks glue costs more to find, and may lead back here.
        std::ranges::stable_partition(std::span{servers_}.first(glueless_), [&](const Name& server) {
            const EntryPtr delegation = resolution_.closest_cut(server).delegation;
            return !delegation || delegation->view().has_extras();
        });
        // Servers with no address come first. The others may have moved since their glue was written.
        for (std::size_t index = servers_.size(); index-- > 0;) {
            if (servers_[index].is_within(cut_.zone)) continue;  // only these very servers could tell
            for (const RrType type : {RrType::aaaa, RrType::a}) {
                if (!is_wanted(type, resolution_.settings())) continue;
                leads_->push_back({{servers_[index], type},
                                   index < glueless_ ? Purpose::address_or_glue : Purpose::address});
            }
        }
        return true;
    }

    const Lead lead = leads_->back();
    leads_->pop_back();
    last_start_ = now;
    const auto task = running_.insert(running_.end(), look_up(lead));
    starting_ = true;
    task->start([this, task, lead]() noexcept {
        try {
            take_result(lead, task->result());
        } catch (const std::bad_alloc&) {
            resolution_.note_shortage();  // and the next lead is tried
        }
        running_.erase(task);
        if (!starting_) std::function{progress_}();  // a copy, since the call may destroy this
    });
    starting_ = false;
    return true;
}

Task<Result<ServerFinder::Addresses>> ServerFinder::look_up(Lead lead) {
    for (std::size_t aliases = 0; aliases <= max_alias_chain; ++aliases) {
        const EntryPtr known = resolution_.recall(lead.question, lead.purpose);
        const bool is_known = known && settles(*known, lead.purpose);
        if (!is_known) {
            if (auto paid = resolution_.budget.spend_lookup(cut_.zone); !paid)
                co_return std::unexpected(paid.error());
            started_ = std::min(started_ + 1, max_lookups_per_delegation);
        }
        const Result<EntryPtr> found = co_await lookup(resolution_, frame_, lead.question, lead.purpose);
        if (found && (*found)->view().kind() == EntryKind::alias) {
            lead.question.name = (*found)->rrset().target();
            continue;
        }
        Addresses addresses;
        if (found)
            addresses = {addresses_in((*found)->rrset()), (*found)->view().kind() != EntryKind::no_name};
        if (addresses.found.empty() && !is_known) resolution_.budget.note_fruitless_lookup();
        if (!found) co_return std::unexpected(found.error());
        co_return addresses;
    }
    co_return because(Ede::no_reachable_authority, "{} is at the end of too many aliases",
                      lead.question.name);
}

void ServerFinder::take_result(const Lead& lead, const Result<Addresses>& result) {
    if (!result) {
        // The first failure is the cause; later ones tend to be its effects.
        if (!std::exchange(has_failed_, true)) trouble_ = result.error();
        return;
    }
    offer(result->found);
    if (!result->name_exists) {
        std::erase_if(*leads_, [&](const Lead& other) { return other.question.name == lead.question.name; });
    }
    if (result->found.empty() && !trouble_) {
        trouble_ = {Ede::no_reachable_authority,
                    fmt::format("its server {} has no address", lead.question.name)};
    }
}

}  // namespace graftd::dns
