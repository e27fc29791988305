// All the datasets of one kind, by name.
//
// Any thread but a reader or the writer may call, outside a ReadGuard, and does the slow part itself. Each
// dataset has a lock of its own, so a change waits only for another to the same dataset, and for the moment
// in which any other takes the LiveTrie.
//
// Locks are taken in this order: a dataset's, the Catalog's turn to load, then the LiveTrie's or the index's.
#pragma once

#include <map>

#include "daemon/data/dataset.hpp"

namespace graftd::daemon {

template <typename Kind>
class Datasets {
public:
    using Settings = typename Kind::Settings;
    using Staged = typename Kind::Staged;
    using Summary = typename Kind::Summary;
    using Configured = std::span<const Settings>;

    struct Planned {
        Settings settings;
        dns::Fingerprint fingerprint;
        std::optional<Parsed<Staged>> parsed;  // unless the file is as it was
    };
    // The datasets of a configuration, read and checked but not yet served. Dropping it changes nothing.
    using Plan = std::map<std::string, Planned>;

    // `background` is for storing that nobody waits for. `view` is empty for the top level.
    Datasets(dns::Shared& shared, WriterThread& writer, EventLoop& background,
             const std::filesystem::path& state_folder, std::string view = {});

    // Reads the files as a start would, with no service.
    [[nodiscard]] static DataResult<Warnings> check(Configured configured);
    // Serves the stored and the configured datasets. It comes before any other call, with the writer running.
    [[nodiscard]] DataResult<> start(Configured configured);
    // In place of start(), for those that a reload brings.
    [[nodiscard]] DataResult<> open();
    // For a reload, one at a time. The warnings are also logged.
    [[nodiscard]] DataResult<Plan> prepare(Configured configured) { return make_plan(configured, false); }
    // Between these two, both the old datasets and the new are served, if there are places for all.
    Warnings commit_arrivals(Plan& plan);
    Warnings commit_departures(const Plan& plan);
    // Between reloads, takes in one dataset's file if it has changed, and if `is_whole` once it has been
    // read.
    [[nodiscard]] DataResult<> reread(const Settings& settings, trie::FunctionRef<bool()> is_whole);

    // Runs `job(Dataset<Kind>&)` on the dataset of this name, which may be vacant, and returns its result.
    template <typename Job>
    auto with(const std::string& name, Job job) {
        std::optional<std::invoke_result_t<Job, Dataset<Kind>&>> result;
        run(name, [&](Dataset<Kind>& dataset) {
            result.emplace(job(dataset));
            if (dataset.needs_saving()) save_later(name);
        });
        return std::move(result).value();
    }

    // From inside with(), before a command that may add to the number that are served.
    [[nodiscard]] DataResult<> admit_command(const Dataset<Kind>& dataset);

    // In order of their names. It waits for no change.
    [[nodiscard]] std::vector<Listing<Summary>> list() const;

    [[nodiscard]] const trie::Group& group() const noexcept { return Kind::live(shared_).group(); }
    [[nodiscard]] const std::string& view() const noexcept { return view_; }
    [[nodiscard]] LiveTrie& live_trie() noexcept { return live_; }

private:
    struct Entry {
        Entry(dns::Shared& shared, LiveTrie& live, dns::Archive archive, const std::string& view)
            : dataset{shared, live, std::move(archive), view} {}

        std::mutex mutex;
        Dataset<Kind> dataset;
        // These belong to the index.
        std::size_t users = 0;
        bool is_vacant = false;
        bool has_place = false;  // among the Kind::max_count
        bool is_configured = false;
        std::optional<Listing<Summary>> listing;
    };
    class Use;

    void run(const std::string& name, trie::FunctionRef<void(Dataset<Kind>&)> job);
    [[nodiscard]] std::vector<std::string> names() const;
    [[nodiscard]] DataResult<> take_place(const std::string& name);
    [[nodiscard]] static std::unexpected<DataError> too_many();
    [[nodiscard]] DataResult<Plan> make_plan(Configured configured, bool is_start);
    // These two go on after a failure, and add it to `failures`.
    void see_off(const Plan& plan, Warnings& warnings, std::vector<DataError>& failures);
    void take_in(Plan& plan, Warnings& warnings, std::vector<DataError>& failures);
    void note(const std::string& name, const DataResult<>& step, std::vector<DataError>& failures) const;
    Warnings conclude(Warnings warnings, const std::vector<DataError>& failures);
    void save(const std::string& name, Warnings& warnings);
    void save_later(const std::string& name);

    dns::Shared& shared_;
    EventLoop& background_;
    const std::string view_;
    const std::filesystem::path folder_;
    LiveTrie live_;
    mutable std::mutex index_mutex_;
    std::map<std::string, Entry> index_;
};

}  // namespace graftd::daemon
