// The life of the local names: it gathers them from their sources, follows the files, stores the records that
// commands add, and has the writer publish each version. All that is done on a thread of its own.
// Between start() and stop(), any other thread but the writer may call any member.
#pragma once

#include <mutex>

#include "daemon/data/local_files.hpp"
#include "daemon/data/writer_thread.hpp"
#include "dns/engine/shared.hpp"

namespace graftd::daemon {

class LocalData {
public:
    static constexpr std::size_t max_stored_records = 10'000;

    struct Status {
        dns::LocalNames::Counts records{};
        std::vector<FileStatus> files;
    };

    LocalData(dns::Shared& shared, WriterThread& writer, const std::filesystem::path& state_folder);
    ~LocalData() { stop(); }

    // Throws an error that names the cause.
    void start(const config::LocalSettings& settings);
    void stop() { thread_.stop(); }
    // `files` are those of `settings`. Returns the warnings, which it has logged.
    Warnings configure(const config::LocalSettings& settings, LocalFiles files);

    // These two store the change before it takes effect. Adding a record again changes only its TTL.
    [[nodiscard]] DataResult<> add(const dns::Record& record);
    // Returns how many went.
    [[nodiscard]] DataResult<std::size_t> remove(dns::NameView name, std::optional<dns::RrType> type);
    [[nodiscard]] DataResult<std::vector<dns::Record>> stored_records();

    // It waits for no file.
    [[nodiscard]] Status status() const;

private:
    using Version = std::shared_ptr<const dns::LocalNames>;

    [[nodiscard]] DataResult<> load_stored();
    [[nodiscard]] DataResult<> replace_stored(std::vector<dns::Record> records);
    [[nodiscard]] Version build(std::span<const dns::Record> stored) const;
    void publish(Version version);
    void poll();

    dns::Shared& shared_;
    WriterThread& writer_;
    const std::filesystem::path stored_path_;
    config::LocalSettings settings_;
    LocalFiles files_;
    std::vector<dns::Record> stored_;
    bool has_loaded_stored_ = false;
    std::int64_t valid_until_ = 0;  // of what is published, in Unix time

    mutable std::mutex status_mutex_;
    Status status_;

    LoopThread thread_{"local"};
    Timer next_poll_{thread_.loop(), [this] { poll(); }};
};

}  // namespace graftd::daemon
