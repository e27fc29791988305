// Blocklists, as a kind of dataset. ZoneKind says what each member is for.
#pragma once

#include "config/blocklist.hpp"
#include "daemon/data/kind.hpp"
#include "dns/policy/list_edit.hpp"

namespace graftd::daemon {

class ListKind {
public:
    static constexpr std::string_view noun = "blocklist";
    static constexpr std::string_view folder = "blocklists";
    static constexpr std::size_t max_count = dns::Blocklists::max_lists;
    // Lists are downloaded with nobody watching, and old rules do less harm than none.
    static constexpr Fallback fallback = Fallback::last_version;

    using Settings = config::BlocklistSettings;
    using Staged = dns::StagedList;
    using Edit = dns::ListEdit;
    using Summary = dns::ListSummary;

    // Unlike a file, a transfer cannot be an error page, so one with no rules is taken at its word.
    class Transfer {
    public:
        Transfer(const Settings& settings, const trie::Group& group);
        [[nodiscard]] dns::OrCause<> add(const dns::RecordView& record);
        [[nodiscard]] ParseResult<Staged> finish() && { return parsed(std::move(built_)); }

    private:
        dns::BuiltList built_;
    };

    [[nodiscard]] static std::string name_of(const Settings& settings) { return settings.name; }
    [[nodiscard]] static dns::Name apex_to_transfer(const Settings& settings) {
        return settings.zone.value();
    }
    [[nodiscard]] static ParseResult<Staged> read_file(const Settings& settings, const trie::Group& group,
                                                       dns::Fingerprint& fingerprint);
    [[nodiscard]] static bool is_file_unchanged(dns::Fingerprint seen, const Settings& settings);
    [[nodiscard]] static std::vector<std::string> included_files(const dns::Fingerprint& /*seen*/) {
        return {};
    }
    [[nodiscard]] static bool is_copy_for(const Summary& copy, const Settings& settings) noexcept {
        return copy.apex == settings.zone;
    }
    [[nodiscard]] static bool is_as_set(const Summary& list, const Settings& settings) noexcept {
        return list.action == settings.action;
    }
    [[nodiscard]] static ParseResult<Staged> parsed(std::expected<dns::BuiltList, dns::TextError> built);

    [[nodiscard]] static Summary summary_of(const Staged& list) { return list.summary; }
    [[nodiscard]] static std::string describe(const Summary& list);
    [[nodiscard]] static Changed<Summary> report(const Edit& edit);
    [[nodiscard]] static bool is_empty(const Edit& /*edit*/) noexcept { return false; }

    [[nodiscard]] static dns::Blocklists& live(dns::Shared& shared,
                                               const std::string& /*view*/ = {}) noexcept {
        return shared.blocklists;
    }

    ListKind(dns::Shared& shared, std::string name, const std::string& /*view*/)
        : lists_{shared.blocklists}, name_{std::move(name)} {}

    [[nodiscard]] static bool is_name(std::string_view name) {
        return dns::check_list_name(name).has_value();
    }
    [[nodiscard]] const std::optional<Summary>& served() const noexcept { return served_; }
    [[nodiscard]] std::string why_absent() const { return "there is no blocklist " + name_; }

    [[nodiscard]] static dns::Stored<dns::Part> store(dns::Archive& archive, const Staged& list);
    [[nodiscard]] dns::Stored<dns::Part> store_served(dns::Archive& archive) const;
    [[nodiscard]] static dns::Stored<dns::Part> store_edit(dns::Archive& archive, const Edit& edit);
    [[nodiscard]] dns::Stored<Staged> restore(const dns::Archive& archive, const dns::Version& version,
                                              const Settings* secondary) const;

    [[nodiscard]] static std::optional<Staged> stand_in(dns::Outage /*outage*/) noexcept {
        return std::nullopt;
    }
    [[nodiscard]] std::expected<Edit, dns::TextError> prepare(const dns::ZoneChange& change);
    [[nodiscard]] trie::Trie swap(std::optional<Staged> list);
    void publish(Edit& edit, const std::function<void()>& on_published);

private:
    dns::Blocklists& lists_;
    std::string name_;
    std::optional<Summary> served_;
};

}  // namespace graftd::daemon
