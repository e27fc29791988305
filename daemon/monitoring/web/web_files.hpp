// The files of page/, which the build puts into the program.
#pragma once

#include <span>
#include <string_view>

namespace graftd::daemon {

struct WebFile {
    std::string_view name;
    std::string_view content;
};

[[nodiscard]] std::span<const WebFile> web_files() noexcept;

}  // namespace graftd::daemon
