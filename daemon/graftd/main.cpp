#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "config/reader.hpp"
#include "daemon/commands/command.hpp"
#include "daemon/graftd/command_line.hpp"
#include "daemon/loop/signals.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "daemon/version.hpp"

namespace graftd::daemon {
namespace {

config::Settings settings_for(const Options& options) {
    return options.config ? or_fail(config::read_settings(*options.config)) : config::Settings{};
}

void check(const Options& options) {
    const config::Settings settings = settings_for(options);
    for (const config::ZoneSettings& zone : settings.zones) {
        const auto built = read_configured_zone(zone, trie::Group{});
        if (!built) throw std::runtime_error{to_text(built.error())};
        for (const dns::TextError& warning : built->warnings)
            fmt::print(stderr, "warning: {}\n", to_text(warning));
    }
    for (const config::BlocklistSettings& list : settings.blocklists) {
        const auto read = read_configured_list(list, trie::Group{});
        if (!read) throw std::runtime_error{to_text(read.error())};
        if (!read->built) continue;
        for (const std::string& line : describe_unusable(*read->built))
            fmt::print(stderr, "warning: {}\n", line);
    }
    fmt::print("{} is sound\n",
               options.config ? dns::printable(options.config->string()) : "the default configuration");
}

void serve(const Options& options) {
    const config::Settings settings = settings_for(options);
    tune_allocator();
    take_over_signals();
    const log::Session log_session{settings.log_level};

    Claims claims = stake_claims(settings.server);
    EventLoop loop;
    Service service{settings, claims};
    const control::Server control{loop, std::move(claims.control_socket),
                                  std::bind_front(commands::dispatch, std::ref(service))};
    const SignalWatch signals{
        loop, [&](int signal) {
            if (signal != SIGHUP) return loop.stop();
            log::warning("SIGHUP changes nothing: restart to apply a new configuration");
        }};
    log::info("graftd {} is ready", version);
    loop.run();
    log::info("stopping");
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
