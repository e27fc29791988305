#include "daemon/graftctl/command_line.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>

#include "config/spelling.hpp"
#include "daemon/system/version.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon::graftctl {
namespace {

void add_parameter(CLI::App& command, const Parameter& parameter, json::object& arguments) {
    const std::string name{parameter.name};
    const std::string help{parameter.help};
    if (parameter.kind == Parameter::Kind::flag) {
        command.add_flag_callback("--" + name, [&arguments, name] { arguments[name] = true; }, help);
        return;
    }
    std::string placeholder = name;
    for (char& letter : placeholder) letter = static_cast<char>(std::toupper(letter));
    const auto keep = [&arguments, name](const std::string& value) { arguments[name] = value; };
    if (parameter.kind == Parameter::Kind::option) {
        command.add_option_function<std::string>("--" + name, keep, help)->type_name(placeholder);
        return;
    }
    command.add_option_function<std::string>(placeholder, keep, help)
        ->type_name("")
        ->required(parameter.kind == Parameter::Kind::required);
}

void add_family(CLI::App& app, const Family& family, CommandLine& line) {
    CLI::App* parent = &app;
    std::string prefix{family.name};
    if (!prefix.empty()) {
        parent = app.add_subcommand(prefix, std::string{family.help});
        prefix += ' ';
    }
    for (const Verb& verb : family.verbs) {
        CLI::App* command = parent->add_subcommand(std::string{verb.name}, std::string{verb.help});
        for (const Parameter& parameter : verb.parameters) {
            add_parameter(*command, parameter, line.invocation.request.arguments);
        }
        command->callback([&line, &verb, prefix] {
            line.verb = &verb;
            line.invocation.request.command = prefix + std::string{verb.name};
        });
    }
}

// The arguments, last first, as CLI11 takes them. A name may begin with a hyphen, and its dot tells it from
// an option.
std::vector<std::string> words_of(int argc, const char* const* argv) {
    std::vector<std::string> words;
    bool options_ended = false;
    for (const std::string_view word : std::span{argv, argv + argc}.subspan(std::min(argc, 1))) {
        const bool is_socket = word.starts_with("-s") ||
                               (!words.empty() && (words.back() == "-s" || words.back() == "--socket"));
        const bool is_name =
            word.starts_with('-') && !word.starts_with("--") && word.contains('.') && !is_socket;
        if (is_name && !options_ended) words.emplace_back("--");
        options_ended = options_ended || is_name || word == "--";
        words.emplace_back(word);
    }
    // `help zone load` is `zone load --help`.
    auto command = words.begin();
    while (command != words.end() && command->starts_with('-'))
        command += (*command == "-s" || *command == "--socket") && command + 1 != words.end() ? 2 : 1;
    if (command != words.end() && *command == "help" && std::ranges::count(words, "--help") == 0) {
        words.erase(command);
        words.emplace_back("--help");
    }
    std::ranges::reverse(words);
    return words;
}

// CLI11's own message has them last first.
std::string describe_extras(const CLI::App& app) {
    const std::vector<std::string> extras = app.remaining(true);
    const CLI::App* deepest = &app;
    while (!deepest->get_subcommands().empty()) deepest = deepest->get_subcommands().front();
    const auto choices = deepest->get_subcommands([](const CLI::App*) { return true; });
    if (choices.empty() || extras.empty() || extras.front().starts_with('-')) {
        std::string text = "not expected:";
        for (const std::string& extra : extras) text += ' ' + extra;
        return text;
    }

    const std::string& word = extras.front();
    std::vector<std::string_view> names;
    std::string guess;
    for (const CLI::App* choice : choices) {
        names.emplace_back(choice->get_name());
        // Such as `flush` for `cache flush`.
        for (const CLI::App* verb :
             choice->get_subcommands([&](const CLI::App* each) { return each->get_name() == word; }))
            guess +=
                fmt::format("{}'{} {}'", guess.empty() ? "" : " or ", choice->get_name(), verb->get_name());
    }
    if (const auto nearest = config::nearest_spelling(word, names); nearest && guess.empty())
        guess = fmt::format("'{}'", *nearest);
    return fmt::format("there is no command '{}'{}", word,
                       guess.empty() ? "" : "; did you mean " + guess + '?');
}

}  // namespace

std::expected<CommandLine, int> parse_command_line(std::span<const Family> families, int argc,
                                                   const char* const* argv) {
    CommandLine line;
    CLI::App app{"Controls a running graftd. Exits 0 when done, 1 when refused, 2 on wrong usage.",
                 "graftctl"};
    app.fallthrough();
    app.require_subcommand(0, 1);
    app.set_version_flag("--version", "graftctl " + std::string{version});
    app.add_option_function<std::string>(
           "-s,--socket", [&](const std::string& path) { line.invocation.socket = path; },
           "graftd's control socket, if it is not in a default place")
        ->type_name("PATH");
    app.add_option_function<std::string>(
           "--view", [&](const std::string& view) { line.invocation.request.arguments["view"] = view; },
           "Act on this view alone")
        ->type_name("NAME");
    app.add_flag("--json", line.json, "Print the result as one JSON object");
    for (const Family& family : families) add_family(app, family, line);
    app.add_subcommand("help", "Print this, or the help of the command that follows");  // see words_of()

    try {
        app.parse(words_of(argc, argv));
        if (line.verb != nullptr) return line;
    } catch (const CLI::Success& request) {
        return std::unexpected(app.exit(request));
    } catch (const CLI::ExtrasError&) {
        std::cerr << "graftctl: " << dns::printable(describe_extras(app)) << "\n\n";
    } catch (const CLI::ParseError& error) {
        std::cerr << "graftctl: " << dns::printable(error.what()) << "\n\n";
    }
    std::cerr << app.help();  // that of the deepest command that was understood
    return std::unexpected(exit_usage);
}

}  // namespace graftd::daemon::graftctl
