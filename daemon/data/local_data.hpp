// The life of the local names: it gathers them from their sources, follows the files, stores the records that
// commands add, and has the writer publish each version. All that is done on a thread of its own.
// Between start() and stop(), any other thread but the writer may call any member. Where one takes a view,
// that is empty for the top level.
#pragma once

#include <mutex>

#include "config/settings.hpp"
#include "daemon/data/local_files.hpp"
#include "daemon/data/writer_thread.hpp"
#include "dns/engine/shared.hpp"

namespace graftd::daemon {

class LocalData {
public:
    static constexpr std::size_t max_stored_records = 10'000;  // of each view

    struct Status {
        dns::LocalNames::Counts records{};
        std::vector<FileStatus> files;
    };
    struct Configured {
        config::LocalSettings settings;
        LocalFiles files;
    };
    using Plan = std::map<std::string, Configured>;  // by view

    LocalData(dns::Shared& shared, WriterThread& writer, std::filesystem::path state_folder)
        : shared_{shared}, writer_{writer}, state_folder_{std::move(state_folder)} {}
    ~LocalData() { stop(); }

    // These two throw an error that names the cause.
    [[nodiscard]] static Plan prepare(const config::Settings& settings);
    void start(const config::Settings& settings);
    void stop() { thread_.stop(); }
    [[nodiscard]] static Warnings warnings_of(const Plan& plan);
    // Returns the warnings, which it has logged. Where there are views, a name may be moving between them, so
    // the old names stay beneath the new until drop_outgoing().
    Warnings configure(Plan plan);
    void drop_outgoing();

    // These two store the change before it takes effect. Adding a record again changes only its TTL.
    [[nodiscard]] DataResult<> add(const dns::Record& record, const std::string& view);
    // Returns how many went.
    [[nodiscard]] DataResult<std::size_t> remove(dns::NameView name, std::optional<dns::RrType> type,
                                                 const std::string& view);
    [[nodiscard]] DataResult<std::vector<dns::Record>> stored_records(const std::string& view);

    // It waits for no file.
    [[nodiscard]] Status status() const;

private:
    using Version = std::shared_ptr<const dns::LocalNames>;

    // The names of the top level, or those of one view, which are laid over them.
    struct Layer : Configured {
        std::string view;
        std::optional<std::vector<dns::Record>> stored;  // nothing while their file cannot be read
        Version version;
        Version outgoing;
        bool is_outdated = true;
    };

    [[nodiscard]] DataResult<Layer*> layer_with_stored(const std::string& view);
    [[nodiscard]] DataResult<> replace_stored(Layer& layer, std::vector<dns::Record> records);
    [[nodiscard]] Version build(const Layer& layer, std::span<const dns::Record> stored) const;
    void publish(Layer& layer, Version version);
    void poll();

    dns::Shared& shared_;
    WriterThread& writer_;
    const std::filesystem::path state_folder_;
    std::map<std::string, Layer> layers_;  // so the top level's is the first
    std::vector<std::string> departed_;    // views whose names are still published, for queries under way

    mutable std::mutex status_mutex_;
    Status status_;

    LoopThread thread_{"local"};
    Timer next_poll_{thread_.loop(), [this] { poll(); }};
};

}  // namespace graftd::daemon
