#pragma once

#include <filesystem>

#include "daemon/data/data_error.hpp"
#include "dns/store/state_file.hpp"

namespace graftd::daemon {

// Where a view's zones and records are stored. `view` is empty for the top level.
[[nodiscard]] inline std::filesystem::path folder_of_view(const std::filesystem::path& state_folder,
                                                          const std::string& view) {
    return view.empty() ? state_folder : state_folder / "views" / view;
}

// So that it survives a crash.
[[nodiscard]] inline DataResult<> make_folder_of_view(const std::filesystem::path& state_folder,
                                                      const std::string& view) {
    const std::filesystem::path folder = folder_of_view(state_folder, view);
    std::error_code error;
    const bool is_new = std::filesystem::create_directories(folder, error);
    if (error)
        return refusal(DataError::Kind::storage, "cannot make " + folder.string() + ": " + error.message());
    for (const std::filesystem::path& above : {folder.parent_path(), state_folder}) {
        if (const auto synced = is_new ? dns::sync_folder(above) : dns::Stored<void>{}; !synced)
            return refusal(DataError::Kind::storage, synced.error().text);
    }
    return {};
}

}  // namespace graftd::daemon
