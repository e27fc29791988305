#include "daemon/data/datasets.hpp"

#include "daemon/data/list_kind.hpp"
#include "daemon/data/view_folder.hpp"
#include "daemon/data/zone_kind.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

void log_warnings(Warnings& warnings) {
    for (std::string& warning : warnings) {
        log::warning("{}", warning);
        warning = dns::printable(warning);
    }
}

}  // namespace

// Keeps an entry in the index, which it leaves once it is vacant and nobody uses it.
template <typename Kind>
class Datasets<Kind>::Use {
public:
    Use(Datasets& all, const std::string& name) : all_{all} {
        const std::scoped_lock lock{all.index_mutex_};
        place_ =
            all.index_.try_emplace(name, all.shared_, all.live_, dns::Archive{all.folder_, name}, all.view_)
                .first;
        ++entry().users;
    }
    ~Use() {
        const std::scoped_lock lock{all_.index_mutex_};
        if (--entry().users == 0 && entry().is_vacant) all_.index_.erase(place_);
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;

    [[nodiscard]] Entry& entry() const noexcept { return place_->second; }

private:
    Datasets& all_;
    typename std::map<std::string, Entry>::iterator place_;
};

template <typename Kind>
Datasets<Kind>::Datasets(dns::Shared& shared, WriterThread& writer, EventLoop& background,
                         const std::filesystem::path& state_folder, std::string view)
    : shared_{shared},
      background_{background},
      view_{std::move(view)},
      folder_{folder_of_view(state_folder, view_) / Kind::folder},
      live_{Kind::live(shared, view_).owner, writer} {}

template <typename Kind>
void Datasets<Kind>::run(const std::string& name, trie::FunctionRef<void(Dataset<Kind>&)> job) {
    const Use use{*this, name};
    Entry& entry = use.entry();
    const std::scoped_lock lock{entry.mutex};
    {
        const std::scoped_lock index_lock{index_mutex_};
        entry.is_vacant = false;  // until the job has ended and shown that it is
    }
    const auto update_index = [&] {
        auto listing = entry.dataset.listing();
        const bool is_vacant = entry.dataset.is_vacant();
        const std::scoped_lock index_lock{index_mutex_};
        entry.is_vacant = is_vacant;
        entry.is_configured = entry.dataset.settings() || entry.dataset.rests_on_configuration();
        entry.has_place = entry.dataset.settings() || (listing && listing->served);
        entry.listing = std::move(listing);
    };
    try {
        job(entry.dataset);
    } catch (...) {
        update_index();
        throw;
    }
    update_index();
}

template <typename Kind>
std::vector<std::string> Datasets<Kind>::names() const {
    const std::scoped_lock lock{index_mutex_};
    std::vector<std::string> all;
    all.reserve(index_.size());
    for (const auto& [name, entry] : index_) all.push_back(name);
    return all;
}

template <typename Kind>
auto Datasets<Kind>::list() const -> std::vector<Listing<Summary>> {
    const std::scoped_lock lock{index_mutex_};
    std::vector<Listing<Summary>> listings;
    for (const auto& [name, entry] : index_) {
        if (entry.listing) listings.push_back(*entry.listing);
    }
    return listings;
}

// From inside run(), which gives the place back unless it is needed.
template <typename Kind>
DataResult<> Datasets<Kind>::take_place(const std::string& name) {
    const std::scoped_lock lock{index_mutex_};
    bool& has_place = index_.at(name).has_place;
    if (!has_place && index_.size() > Kind::max_count) {
        const std::size_t taken =
            std::ranges::count_if(index_, [](const auto& named) { return named.second.has_place; });
        if (taken >= Kind::max_count) return too_many();
    }
    has_place = true;
    return {};
}

template <typename Kind>
std::unexpected<DataError> Datasets<Kind>::too_many() {
    return refusal(DataError::Kind::conflict,
                   fmt::format("there may be at most {} {}s", Kind::max_count, Kind::noun));
}

template <typename Kind>
DataResult<> Datasets<Kind>::admit_command(const Dataset<Kind>& dataset) {
    const DataResult<> allowed = dataset.check_source(dns::Origin::command);
    return allowed ? take_place(dataset.name()) : allowed;
}

template <typename Kind>
DataResult<Warnings> Datasets<Kind>::check(Configured configured) {
    Warnings warnings;
    for (const Settings& settings : configured) {
        if (settings.is_transferred() || settings.is_downloaded()) continue;
        dns::Fingerprint unused;
        auto parsed = Kind::read_file(settings, trie::Group{}, unused);
        if (!parsed) return refusal(std::move(parsed.error()));
        std::ranges::move(parsed->warnings, std::back_inserter(warnings));
    }
    return warnings;
}

template <typename Kind>
DataResult<> Datasets<Kind>::open() {
    auto archives = dns::Archive::open_all(folder_, [](const std::string& line) { log::error("{}", line); });
    if (!archives) return refusal(DataError::Kind::storage, archives.error().text);
    for (dns::Archive& archive : *archives) {
        const std::string name = archive.name();
        if (!Kind::is_name(name)) {
            return refusal(DataError::Kind::storage,
                           fmt::format("{} holds {}, which is no {}", folder_.string(), name, Kind::noun));
        }
        const std::scoped_lock lock{index_mutex_};
        index_.try_emplace(name, shared_, live_, std::move(archive), view_);
    }
    return {};
}

template <typename Kind>
DataResult<> Datasets<Kind>::start(Configured configured) {
    if (auto opened = open(); !opened) return opened;
    auto plan = make_plan(configured, true);
    if (!plan) return std::unexpected(std::move(plan.error()));
    Warnings warnings;
    std::vector<DataError> failures;
    see_off(*plan, warnings, failures);
    take_in(*plan, warnings, failures);
    for (std::size_t index = 1; index < failures.size(); ++index) warnings.push_back(failures[index].text);
    log_warnings(warnings);
    if (!failures.empty()) return std::unexpected(failures.front());
    // No answer waits for the copies.
    for (const std::string& name : names()) save_later(name);
    return {};
}

template <typename Kind>
auto Datasets<Kind>::make_plan(Configured configured, bool is_start) -> DataResult<Plan> {
    Plan plan;
    for (const Settings& settings : configured) {
        const std::string name = Kind::name_of(settings);
        Planned& planned = plan.emplace(name, Planned{settings}).first->second;
        if (settings.is_transferred() || settings.is_downloaded()) continue;

        dns::Fingerprint seen;
        run(name, [&](const Dataset<Kind>& dataset) { seen = dataset.file(); });
        if (!Kind::is_file_unchanged(seen, settings)) {
            auto parsed = Kind::read_file(settings, group(), planned.fingerprint);
            if (parsed) {
                planned.parsed = std::move(*parsed);
                continue;
            }
            if (!is_start || seen.empty() || Kind::fallback != Fallback::last_version)
                return refusal(std::move(parsed.error()));
            log::error("{}; {} {} stays as it was", to_text(parsed.error()), Kind::noun, name);
        }
        planned.fingerprint = std::move(seen);
    }

    const std::scoped_lock lock{index_mutex_};
    const std::size_t others = std::ranges::count_if(index_, [&](const auto& named) {
        return named.second.has_place && !named.second.is_configured && !plan.contains(named.first);
    });
    if (plan.size() + others > Kind::max_count) return too_many();
    return plan;
}

template <typename Kind>
void Datasets<Kind>::note(const std::string& name, const DataResult<>& step,
                          std::vector<DataError>& failures) const {
    if (step) return;
    const std::string text =
        fmt::format("{} was not loaded: {}", label_of(Kind::noun, name, view_), step.error().text);
    failures.push_back(refusal(step.error().kind, text).error());
}

template <typename Kind>
void Datasets<Kind>::see_off(const Plan& plan, Warnings& warnings, std::vector<DataError>& failures) {
    for (const std::string& name : names()) {
        if (plan.contains(name)) continue;
        run(name, [&](Dataset<Kind>& dataset) { note(name, dataset.follow_nothing(warnings), failures); });
    }
}

template <typename Kind>
void Datasets<Kind>::take_in(Plan& plan, Warnings& warnings, std::vector<DataError>& failures) {
    const auto follow = [&](Dataset<Kind>& dataset, Planned& planned) {
        // A command may have taken the last place since the plan was made.
        if (auto place = take_place(dataset.name()); !place) return place;
        if (planned.settings.is_transferred()) return dataset.follow_primaries(planned.settings, warnings);
        if (planned.settings.is_downloaded()) return dataset.follow_url(planned.settings);
        return dataset.follow_file(planned.settings, std::move(planned.fingerprint),
                                   std::exchange(planned.parsed, std::nullopt), warnings);
    };
    for (auto& named : plan)
        run(named.first,
            [&](Dataset<Kind>& dataset) { note(named.first, follow(dataset, named.second), failures); });
}

template <typename Kind>
Warnings Datasets<Kind>::conclude(Warnings warnings, const std::vector<DataError>& failures) {
    for (const DataError& failure : failures) warnings.push_back(failure.text);
    log_warnings(warnings);
    return warnings;
}

template <typename Kind>
Warnings Datasets<Kind>::commit_arrivals(Plan& plan) {
    const auto is_short_of_places = [&] {
        const std::scoped_lock lock{index_mutex_};
        const std::size_t others = std::ranges::count_if(
            index_, [&](const auto& named) { return named.second.has_place && !plan.contains(named.first); });
        return plan.size() + others > Kind::max_count;
    };
    Warnings warnings;
    std::vector<DataError> failures;
    if (is_short_of_places()) see_off(plan, warnings, failures);
    take_in(plan, warnings, failures);
    return conclude(std::move(warnings), failures);
}

template <typename Kind>
Warnings Datasets<Kind>::commit_departures(const Plan& plan) {
    Warnings warnings;
    std::vector<DataError> failures;
    see_off(plan, warnings, failures);
    for (const std::string& name : names()) save(name, warnings);
    return conclude(std::move(warnings), failures);
}

template <typename Kind>
DataResult<> Datasets<Kind>::reread(const Settings& settings, trie::FunctionRef<bool()> is_whole) {
    const std::string name = Kind::name_of(settings);
    dns::Fingerprint fingerprint;
    run(name, [&](const Dataset<Kind>& dataset) { fingerprint = dataset.file(); });
    if (Kind::is_file_unchanged(fingerprint, settings)) return {};

    fingerprint = {};
    auto parsed = Kind::read_file(settings, group(), fingerprint);
    if (!is_whole()) return {};
    if (!parsed) return refusal(std::move(parsed.error()));
    Warnings warnings;
    DataResult<> outcome = with(name, [&](Dataset<Kind>& dataset) {
        return dataset.follow_file(settings, std::move(fingerprint), std::move(*parsed), warnings);
    });
    log_warnings(warnings);
    return outcome;
}

template <typename Kind>
void Datasets<Kind>::save(const std::string& name, Warnings& warnings) {
    run(name, [&](Dataset<Kind>& dataset) {
        if (const auto saved = dataset.save(); !saved)
            warnings.push_back(saved.error().text +
                               "; the change holds all the same, and the next one or a reload tries again");
    });
}

template <typename Kind>
void Datasets<Kind>::save_later(const std::string& name) {
    background_.post([this, name] {
        Warnings warnings;
        save(name, warnings);
        log_warnings(warnings);
    });
}

template class Datasets<ZoneKind>;
template class Datasets<ListKind>;

}  // namespace graftd::daemon
