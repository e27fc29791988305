// One answer in the making, for the Responder alone. Its steps through zones and the cache are in
// responder.cpp, and the others in walk_local.cpp, walk_lists.cpp, walk_filter.cpp and walk_dns64.cpp.
#pragma once

#include "dns/engine/responder.hpp"
#include "dns/local/local_names.hpp"

namespace graftd::dns {

class Responder::Walk {
public:
    Walk(const Responder& responder, const Ask& ask, Reply& reply) noexcept
        : responder_{responder},
          view_{ask.view},
          local_names_{responder.local_names_},
          lists_{responder.shared_.blocklists.of_view(responder.guard_, view_.id, responder.instant_)},
          now_{responder.now_},
          ask_{ask},
          reply_{reply},
          name_{ask.name} {
        if (view_.local_names == nullptr) return;
        if (const auto& own = view_.local_names->get(responder.guard_)) local_names_ = own.get();
    }

    Progress run(const NameKey& first_key, trie::Chain first_chain) noexcept;

private:
    enum class Next : std::uint8_t { stop, follow, cache };

    static constexpr std::string_view rebinding_reason = "a private address was taken out (filter.rebinding)";

    [[nodiscard]] static bool is_localhost(NameView name) noexcept {
        return name.parent().is_root() && equal_ignoring_case(name.first_label(), as_bytes("localhost"));
    }

    [[nodiscard]] Next from_local_names(const NameKey& key) noexcept;
    [[nodiscard]] const LocalName* find_local(NameView name, const NameKey& key) const noexcept;
    [[nodiscard, gnu::noinline]] bool is_operators_name(NameView name, const NameKey& key) const noexcept;
    [[nodiscard]] bool is_left_to_local_domain(NameView name, const NameKey& key) const noexcept;
    [[nodiscard]] Next add_local(const LocalName& found) noexcept;
    void deny_locally(Rcode rcode) noexcept;
    [[nodiscard]] bool turn_to_local_target(const Zone& zone, std::size_t first) noexcept;
    [[nodiscard]] Next from_zones(const NameKey& key) noexcept;
    [[nodiscard]] bool yields(const Zone& zone) const noexcept;
    [[nodiscard]] Next from_lists(const NameKey& key) noexcept;
    [[nodiscard]] Next apply(RuleMatch rule) noexcept;
    [[nodiscard, gnu::noinline]] Next from_late_triggers(std::optional<EntryView> entry) noexcept;
    void match_addresses(Trigger trigger, const RRsetView& rrset) noexcept;
    void match_servers_of(NameView zone) noexcept;
    void match_servers(RdataList servers) noexcept;
    [[nodiscard]] RRsetView needed_records(NameView name, RrType type) noexcept;
    [[nodiscard]] Next from_dns64() noexcept;
    [[nodiscard]] Next from_ipv4only_arpa(NameView apex) noexcept;
    [[nodiscard]] Next from_filter() noexcept;
    [[nodiscard]] Next from_cache(trie::Chain chain) noexcept;
    [[nodiscard]] Next from_resolved(EntryView entry) noexcept;
    [[nodiscard]] Next from_problem(EntryView problem, const Known& known) noexcept;
    [[nodiscard]] Next from_stale(EntryView entry, std::string_view why) noexcept;
    [[nodiscard]] Next add(EntryView entry, std::uint32_t ttl) noexcept;
    void filter(RRsetView& rrset) noexcept;
    [[nodiscard]] bool may_have_private_addresses() const noexcept;
    [[nodiscard]] bool is_led_to_own_host() const noexcept;
    void note_filtered(bool is_empty, std::initializer_list<std::string_view> why) noexcept;
    [[nodiscard]] bool may_serve_stale(const Known& known) const noexcept;
    [[nodiscard]] bool is_signed_for(EntryView entry, std::uint32_t seconds) const noexcept;
    [[nodiscard]] Next fail_on_loop() noexcept;

    const Responder& responder_;
    const ClientView& view_;
    const LocalNames* local_names_;
    ListSet lists_;
    CacheTime now_;
    const Ask& ask_;
    Reply& reply_;
    NameView name_;  // where the chain of aliases has got to
    bool secure_ = true;
    bool allowed_ = false;
    bool has_met_own_data_ = false;
    Progress progress_;
    // For the present name: the zones that must see its answer or its servers, and the rule that stands so
    // far.
    ListSlots undecided_ = 0;
    std::optional<RuleMatch> standing_rule_;
};

}  // namespace graftd::dns
