// How the operator overrules the lists: by own rules, which are stored, and by a pause, which is not.
// Any thread but a reader or the writer may call. Where a member takes a view, that is empty for all clients.
#pragma once

#include <mutex>

#include "daemon/data/data_error.hpp"
#include "daemon/data/writer_thread.hpp"
#include "dns/engine/shared.hpp"

namespace graftd::daemon {

class Overrules {
public:
    Overrules(dns::Shared& shared, WriterThread& writer, const std::filesystem::path& state_folder)
        : shared_{shared}, writer_{writer}, path_{state_folder / "rules"} {}

    // With the writer running. A file that cannot be read costs a warning.
    void start();

    // These two store the change before it takes effect.
    [[nodiscard]] DataResult<> set(const dns::OwnRule& rule);
    [[nodiscard]] DataResult<> remove(dns::NameView name, const std::string& view);
    [[nodiscard]] DataResult<std::vector<dns::OwnRule>> rules();

    // A time of zero ends a pause.
    [[nodiscard]] DataResult<> pause(Duration time, const std::string& view);

private:
    // These two need the mutex.
    [[nodiscard]] DataResult<dns::OwnRules> copy();
    [[nodiscard]] DataResult<> replace(dns::OwnRules next);

    dns::Shared& shared_;
    WriterThread& writer_;
    const std::filesystem::path path_;
    std::mutex mutex_;
    std::optional<dns::OwnRules> rules_;  // nothing while their file cannot be read
};

}  // namespace graftd::daemon
