// The files of a configuration, and the directives that were read from them. Both keep their addresses.
#pragma once

#include <deque>
#include <functional>

#include "daemon/graftctl/import/report.hpp"
#include "dns/text/input.hpp"

namespace graftd::daemon::importer {

inline constexpr std::size_t max_include_depth = 16;
inline constexpr std::size_t max_source_files = 10'000;
inline constexpr std::size_t max_source_size = std::size_t{256} << 20;  // of all files together
inline constexpr std::size_t max_directives = 4'000'000;

// A fault that leaves the configuration unknown. To go on could drop a rule that shuts clients out.
struct Unreadable {
    dns::TextError error;
};

class Sources {
public:
    using LineSink = std::function<void(SourceFile& file, std::size_t number, std::string_view line)>;
    enum class Repeats { read_again, skip };

    explicit Sources(Report& report) : report_{report} {}

    // These three throw Unreadable. "-" is standard input.
    void read_main(const std::string& path, const LineSink& sink);
    // A file that cannot be opened is a warning, and so is one that includes itself.
    void include(const Directive& cause, const fs::path& path, Repeats repeats, const LineSink& sink);
    Directive& add(SourceFile& file, std::size_t line, std::string name);

    [[nodiscard]] const SourceFile& main_file() const noexcept { return files_.front(); }
    [[nodiscard]] std::deque<Directive>& directives() noexcept { return directives_; }

private:
    void read(dns::Input input, const fs::path& path, const LineSink& sink);

    Report& report_;
    std::deque<SourceFile> files_;
    std::deque<Directive> directives_;
    std::vector<std::string> open_;  // identities, outermost first
    std::set<std::string> seen_;
    std::size_t size_ = 0;
};

[[nodiscard]] bool is_present(const fs::path& path) noexcept;
// Absolute: in the first of `folders` that has it, or else in the first.
[[nodiscard]] fs::path locate(const fs::path& path, const std::vector<fs::path>& folders);
// In the order of their names, without hidden files and those that editors leave.
[[nodiscard]] std::vector<fs::path> files_in(const fs::path& folder);

}  // namespace graftd::daemon::importer
