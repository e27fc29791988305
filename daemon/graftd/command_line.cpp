#include "daemon/graftd/command_line.hpp"

#include <CLI/CLI.hpp>

#include "daemon/system/version.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon {

std::expected<Options, int> parse_options(int argc, const char* const* argv) {
    constexpr int exit_usage = 2;

    Options options;
    CLI::App app{"A caching, validating DNS resolver. It stays in the foreground and logs to stderr.",
                 "graftd"};
    app.add_option_function<std::string>(
           "-c,--config", [&](const std::string& path) { options.config = path; },
           "The configuration; without one, graftd serves this host on port 5335")
        ->type_name("FILE");
    app.add_flag("--check", options.check,
                 "Check the configuration, by default the installed one, and the files that it names");
    app.set_version_flag("--version", "graftd " + std::string{version});
    try {
        app.parse(argc, argv);
        return options;
    } catch (const CLI::Success& request) {
        return std::unexpected(app.exit(request));
    } catch (const CLI::ParseError& error) {
        std::cerr << "graftd: " << dns::printable(error.what()) << "\n\n" << app.help();
        return std::unexpected(exit_usage);
    }
}

}  // namespace graftd::daemon
