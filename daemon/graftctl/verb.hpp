// graftctl's commands, as rows of a table. Each family of them has a file.
#pragma once

#include <filesystem>
#include <optional>

#include "daemon/control/protocol.hpp"

namespace graftd::daemon::graftctl {

namespace json = boost::json;

// A command as it was typed.
struct Invocation {
    std::optional<std::filesystem::path> socket;
    control::Request request;  // with the parameters that were given as its arguments
    control::TextSink print;
    bool is_for_people = false;  // as against --json

    [[nodiscard]] std::string argument(std::string_view name) const;
};

struct Parameter {
    enum class Kind { required, optional, flag, option };  // the last two are written --name

    std::string_view name;  // as the protocol has it
    Kind kind;
    std::string_view help;
};

// Passes the invocation to the daemon as it is. Throws its Refusal.
[[nodiscard]] json::object ask_daemon(Invocation& invocation);

struct Verb {
    std::string_view name;
    std::string_view help;
    std::vector<Parameter> parameters;
    // Prints the result for people. Null if the command's text says it all.
    void (*show)(const json::object& result) = nullptr;
    json::object (*run)(Invocation& invocation) = ask_daemon;
};

struct Family {
    std::string_view name;  // empty for commands of one word
    std::string_view help;
    std::vector<Verb> verbs;
};

[[nodiscard]] Family general_verbs();
[[nodiscard]] Family zone_verbs();
[[nodiscard]] Family record_verbs();
[[nodiscard]] Family blocklist_verbs();
[[nodiscard]] Family overrule_verbs();
[[nodiscard]] Family transfer_verbs();
[[nodiscard]] Family cache_verbs();
[[nodiscard]] Family upstream_verbs();
[[nodiscard]] Family traffic_verbs();
[[nodiscard]] Family view_verbs();
[[nodiscard]] Family import_verbs();

// A value of a result, safe for a terminal.
[[nodiscard]] std::string plain(const json::value& value);
// " in view NAME", or nothing if the result has no view.
[[nodiscard]] std::string in_view(const json::object& result);
// As "3m 20s".
[[nodiscard]] std::string span_of(std::int64_t seconds);

}  // namespace graftd::daemon::graftctl
