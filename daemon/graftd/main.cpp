#include <cstdio>
#include <cstdlib>

#include "config/reader.hpp"
#include "daemon/graftd/command_line.hpp"
#include "daemon/graftd/daemon.hpp"
#include "daemon/graftd/installed_config.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"

namespace graftd::daemon {
namespace {

config::Settings settings_for(const Options& options) {
    return options.config ? or_fail(config::read_settings(*options.config)) : config::Settings{};
}

void check(const Options& given) {
    const Options options{.config = given.config ? given.config : find_installed_config()};
    // A fault may be in a file that this one names, and its message would not say which was chosen.
    if (!given.config && options.config)
        fmt::print(stderr, "checking {}\n", dns::printable(options.config->string()));

    for (const std::string& warning : check_files(settings_for(options)))
        fmt::print(stderr, "warning: {}\n", warning);
    if (options.config) {
        fmt::print("{} is sound\n", dns::printable(options.config->string()));
    } else {
        fmt::print("there is no {}; the default configuration is sound\n", system_config);
    }
}

void serve(const Options& options) {
    const config::Settings settings = settings_for(options);
    tune_allocator();
    take_over_signals();
    const log::Session log_session{settings.log_level};
    Daemon{settings, options.config}.run();
}

}  // namespace
}  // namespace graftd::daemon

int main(int argc, char** argv) {
    using namespace graftd::daemon;
    try {
        const auto options = parse_options(argc, argv);
        if (!options) return options.error();
        (options->check ? check : serve)(*options);
        return EXIT_SUCCESS;
    } catch (const std::exception& failure) {
        std::fprintf(stderr, "graftd: %s\n", failure.what());
        return EXIT_FAILURE;
    }
}
