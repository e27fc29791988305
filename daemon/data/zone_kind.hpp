// Local zones, as a kind of dataset.
#pragma once

#include <limits>

#include "config/settings.hpp"
#include "daemon/data/kind.hpp"
#include "dns/zone/zone_builder.hpp"
#include "dns/zone/zone_edit.hpp"

namespace graftd::daemon {

class ZoneKind {
public:
    static constexpr std::string_view noun = "zone";     // in messages and commands
    static constexpr std::string_view folder = "zones";  // in the state folder
    static constexpr std::size_t max_count = std::numeric_limits<std::size_t>::max();
    static constexpr Fallback fallback = Fallback::outage;

    using Settings = config::ZoneSettings;  // with `file` and `source`
    using Staged = dns::StagedZone;
    using Edit = dns::ZoneEdit;
    struct Summary : dns::ZoneSummary {
        dns::Buffer soa;
    };

    // Builds a version from the records of a whole transfer.
    class Transfer {
    public:
        Transfer(const Settings& settings, const trie::Group& group) : builder_{settings.name, group} {}
        [[nodiscard]] dns::OrCause<> add(const dns::RecordView& record);
        [[nodiscard]] ParseResult<Staged> finish() &&;

    private:
        dns::ZoneBuilder builder_;
        std::size_t count_ = 0;
    };

    // Sources.

    [[nodiscard]] static std::string name_of(const Settings& settings);
    [[nodiscard]] static dns::Name apex_to_transfer(const Settings& settings) { return settings.name; }
    // Fills `fingerprint` with all that the version depends on.
    [[nodiscard]] static ParseResult<Staged> read_file(const Settings& settings, const trie::Group& group,
                                                       dns::Fingerprint& fingerprint);
    [[nodiscard]] static bool is_file_unchanged(const dns::Fingerprint& seen, const Settings& settings) {
        return seen.is_current(settings.file);
    }
    [[nodiscard]] static std::vector<std::string> included_files(const dns::Fingerprint& seen);
    // Whether a copy is of the zone that these settings transfer, and whether a version has all else that
    // they say.
    [[nodiscard]] static bool is_copy_for(const Summary& /*copy*/, const Settings& /*settings*/) noexcept {
        return true;
    }
    [[nodiscard]] static bool is_as_set(const Summary& /*zone*/, const Settings& /*settings*/) noexcept {
        return true;
    }
    [[nodiscard]] static ParseResult<Staged> parsed(std::expected<dns::BuiltZone, dns::TextError> built);

    // Descriptions.

    [[nodiscard]] static Summary summary_of(const Staged& zone);
    [[nodiscard]] static std::string describe(const Summary& zone);
    [[nodiscard]] static Changed<Summary> report(const Edit& edit);
    [[nodiscard]] static bool is_empty(const Edit& edit) noexcept { return edit.report().names.empty(); }

    // The live data of all of this kind.

    // `view` is empty for the top level. Those of all views are in one group.
    [[nodiscard]] static dns::Zones& live(dns::Shared& shared, const std::string& view = {}) {
        return view.empty() ? shared.zones : shared.data_of(view).zones;
    }

    ZoneKind(dns::Shared& shared, std::string_view name, const std::string& view)
        : shared_{shared},
          view_{view.empty() ? nullptr : &shared.data_of(view)},
          zones_{live(shared, view)},
          apex_{dns::Name::parse(name).value()} {}

    [[nodiscard]] static bool is_name(std::string_view name) { return dns::Name::parse(name).has_value(); }
    [[nodiscard]] std::optional<Summary> served() const;
    [[nodiscard]] std::string why_absent() const;

    // Storage.

    [[nodiscard]] static dns::Stored<dns::Part> store(dns::Archive& archive, const Staged& zone);
    [[nodiscard]] dns::Stored<dns::Part> store_served(dns::Archive& archive) const;
    [[nodiscard]] static dns::Stored<dns::Part> store_edit(dns::Archive& archive, const Edit& edit);
    // `secondary` is given for a copy from a primary.
    [[nodiscard]] dns::Stored<Staged> restore(const dns::Archive& archive, const dns::Version& version,
                                              const Settings* secondary) const;

    // Changes. These need the LiveTrie's lock, and the last two run on the writer.

    [[nodiscard]] std::optional<Staged> stand_in(dns::Outage outage) const;
    [[nodiscard]] std::expected<Edit, dns::TextError> prepare(const dns::ZoneChange& change);
    // Takes the dataset away if given nothing. Returns what holds the old version's memory.
    [[nodiscard]] std::optional<Staged> swap(std::optional<Staged> zone);
    void publish(Edit& edit, const std::function<void()>& on_published) {
        shared_.edit_zone(edit, on_published, view_);
    }

private:
    dns::Shared& shared_;
    dns::ViewData* view_;
    dns::Zones& zones_;
    dns::Name apex_;
};

}  // namespace graftd::daemon
