#include <fmt/core.h>

#include <boost/json/serialize.hpp>
#include <cstdio>

#include "daemon/graftctl/command_line.hpp"
#include "daemon/graftctl/progress_line.hpp"
#include "daemon/system/descriptor.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::graftctl {
namespace {

bool takes_file(const Verb& verb) {
    return std::ranges::count(verb.parameters, "file", &Parameter::name) > 0;
}

void run_for_people(CommandLine& line) {
    line.invocation.is_for_people = true;
    ProgressLine progress;
    if (ProgressLine::is_wanted() && takes_file(*line.verb)) {
        line.invocation.request.on_progress = std::bind_front(&ProgressLine::show, &progress);
    }
    line.invocation.print = [&](std::string_view text) {
        progress.wipe();
        fmt::print("{}", text);
    };
    const json::object result = line.verb->run(line.invocation);
    progress.wipe();
    if (line.verb->show != nullptr) line.verb->show(result);
}

void run_for_programs(CommandLine& line) {
    std::string text;
    line.invocation.print = [&](std::string_view piece) { text += piece; };
    json::object result = line.verb->run(line.invocation);
    if (line.verb->show == nullptr) {
        json::array& lines = result["lines"].emplace_array();
        for (std::string_view rest = text; !rest.empty();) lines.emplace_back(dns::take_until(rest, '\n'));
    }
    fmt::print("{}\n", json::serialize(result));
}

int run(int argc, const char* const* argv) {
    const std::vector<Family> families{general_verbs(),  zone_verbs(),     record_verbs(), blocklist_verbs(),
                                       overrule_verbs(), transfer_verbs(), cache_verbs(),  upstream_verbs(),
                                       traffic_verbs(),  view_verbs(),     import_verbs()};
    auto line = parse_command_line(families, argc, argv);
    if (!line) return line.error();
    try {
        (line->json ? run_for_programs : run_for_people)(*line);
    } catch (const control::Refusal& refusal) {
        if (line->json) fmt::print("{}", control::refusal_line(refusal));
        fmt::print(stderr, "graftctl: {}\n", refusal.message);
        return refusal.code == control::Refusal::Code::usage ? exit_usage : exit_refused;
    }
    // A dump to a full disk must not pass for a backup.
    if (std::fflush(stdout) != 0) throw std::system_error{last_error(), "cannot write the output"};
    return 0;
}

}  // namespace
}  // namespace graftd::daemon::graftctl

int main(int argc, char** argv) {
    try {
        return graftd::daemon::graftctl::run(argc, argv);
    } catch (const std::exception& failure) {
        std::fprintf(stderr, "graftctl: %s\n", failure.what());
        return graftd::daemon::graftctl::exit_refused;
    }
}
