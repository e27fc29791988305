// One answer in the making, for the Responder alone. Its steps through zones, lists and the cache are in
// responder.cpp, those through local names in walk_local.cpp, and the filter's in walk_filter.cpp.
#pragma once

#include "dns/engine/responder.hpp"
#include "dns/local/local_names.hpp"

namespace graftd::dns {

class Responder::Walk {
public:
    Walk(const Responder& responder, const Ask& ask, Reply& reply) noexcept
        : responder_{responder},
          view_{*responder.shared_.view(responder.guard_, ask.view)},
          lists_{view_.blocklists.view(responder.guard_)},
          now_{responder.now_},
          ask_{ask},
          reply_{reply},
          name_{ask.name} {}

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
    [[nodiscard]] bool turn_to_local_target(std::size_t first) noexcept;
    [[nodiscard]] Next from_zones(const NameKey& key) noexcept;
    [[nodiscard]] bool yields(const Zone& zone) const noexcept;
    [[nodiscard]] Next from_lists(const NameKey& key) noexcept;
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
    Blocklists::View lists_;
    CacheTime now_;
    const Ask& ask_;
    Reply& reply_;
    NameView name_;  // where the chain of aliases has got to
    bool secure_ = true;
    bool allowed_ = false;
    bool has_met_own_data_ = false;
    Progress progress_;
};

}  // namespace graftd::dns
