// The control protocol of docs/control-protocol.md, for both ends and with no socket in sight.
#pragma once

#include <boost/json/value.hpp>
#include <expected>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace graftd::daemon::control {

namespace json = boost::json;

inline constexpr int protocol_version = 1;
inline constexpr std::size_t max_line_size = std::size_t{1} << 20;
inline constexpr std::size_t max_files = 4096;
inline constexpr std::size_t max_body_size = std::size_t{1} << 30;  // of a request's files together

// Why a request was not carried out. Commands throw it.
struct Refusal {
    enum class Code { protocol, version, usage, input, not_found, busy, internal, conflict, storage };

    Code code;
    std::string message;  // printable, and with the file and line in it
    std::string file;     // for Code::input
    std::size_t line = 0;
};

struct File {
    std::string name;
    std::string content;
    // For each path that its $INCLUDE lines give, the name of that file in the request.
    std::map<std::string, std::string> includes;
};

// Is told how many bytes of a request's files the daemon has worked through, and of how many.
using ProgressSink = std::function<void(std::size_t done, std::size_t total)>;

struct Request {
    std::string command;
    json::object arguments;
    std::vector<File> files;
    // A client sets it to ask for progress. In the daemon it is then set too, and never waits.
    ProgressSink on_progress;
};

// Cuts a stream into lines and counted bodies.
class Input {
public:
    // Reads some bytes, or gives the reason that no more will come.
    using Source = std::function<std::expected<std::size_t, std::string>(std::span<char>)>;

    explicit Input(Source source) : source_{std::move(source)} {}

    [[nodiscard]] std::expected<json::object, std::string> read_object();
    [[nodiscard]] std::expected<std::string, std::string> read_bytes(std::size_t size);

private:
    [[nodiscard]] std::expected<void, std::string> read_more(std::string& into, std::size_t most);

    Source source_;
    std::string unread_;
};

// Gives a request only once all of it has come.
[[nodiscard]] std::expected<Request, Refusal> read_request(Input& input);
// The line that the contents of the request's files follow.
[[nodiscard]] std::string request_line(const Request& request);

// A reply is any number of text and progress lines, then one result or refusal.
[[nodiscard]] std::string text_line(std::string_view text);
[[nodiscard]] std::string progress_line(std::size_t done, std::size_t total);
[[nodiscard]] std::string result_line(json::object result);
[[nodiscard]] std::string refusal_line(const Refusal& refusal);

using Outcome = std::expected<json::object, Refusal>;
using TextSink = std::function<void(std::string_view)>;

[[nodiscard]] Outcome read_reply(Input& input, const TextSink& on_text, const ProgressSink& on_progress = {});

}  // namespace graftd::daemon::control
