#include "daemon/control/protocol.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <optional>
#include <utility>

#include "dns/wire/bytes.hpp"

namespace graftd::daemon::control {
namespace {

using Code = Refusal::Code;

constexpr std::size_t read_size = 65536;
constexpr auto code_names = std::to_array<std::string_view>(
    {"protocol", "version", "usage", "input", "not-found", "busy", "internal", "conflict", "storage"});

std::unexpected<Refusal> violation(std::string_view cause) {
    return std::unexpected(Refusal{Code::protocol, dns::printable(cause)});
}

std::string to_line(const json::object& object) {
    return json::serialize(object) + '\n';
}

std::optional<std::string> text_member(const json::object& object, std::string_view key) {
    const json::value* value = object.if_contains(key);
    if (value == nullptr || !value->is_string()) return std::nullopt;
    return std::string{value->get_string()};
}

std::optional<std::size_t> count_member(const json::object& object, std::string_view key) {
    const json::value* value = object.if_contains(key);
    if (value == nullptr || !value->is_int64() || value->get_int64() < 0) return std::nullopt;
    return value->get_int64();
}

std::optional<std::map<std::string, std::string>> read_includes(const json::object& file) {
    std::map<std::string, std::string> includes;
    const json::value* listed = file.if_contains("includes");
    if (listed == nullptr) return includes;
    if (!listed->is_object()) return std::nullopt;
    for (const auto& [path, name] : listed->get_object()) {
        if (!name.is_string()) return std::nullopt;
        includes.emplace(path, name.get_string());
    }
    return includes;
}

// The whole list is checked first, so that what is too large is refused before it is sent.
std::expected<std::vector<File>, Refusal> read_files(const json::value& listed, Input& input) {
    const json::array* entries = listed.if_array();
    if (entries == nullptr || entries->size() > max_files) {
        return violation(fmt::format("\"files\" must be a list of at most {} files", max_files));
    }
    std::vector<File> files;
    std::vector<std::size_t> sizes;
    std::size_t total = 0;
    for (const json::value& entry : *entries) {
        const auto name = entry.is_object() ? text_member(entry.get_object(), "name") : std::nullopt;
        const auto size = entry.is_object() ? count_member(entry.get_object(), "size") : std::nullopt;
        if (!name || !size) return violation(R"(each of "files" needs a "name", and a "size" in bytes)");
        if (*size > max_body_size - total) {
            return violation(fmt::format("the files come to more than the limit of {} bytes", max_body_size));
        }
        auto includes = read_includes(entry.get_object());
        if (!includes) return violation(R"("includes" must be an object that maps paths to names)");
        total += *size;
        files.push_back({.name = *name, .includes = std::move(*includes)});
        sizes.push_back(*size);
    }
    for (std::size_t i = 0; i < files.size(); ++i) {
        auto content = input.read_bytes(sizes[i]);
        if (!content) return violation(fmt::format("{}: {}", files[i].name, content.error()));
        files[i].content = std::move(*content);
    }
    return files;
}

Refusal to_refusal(const json::object& error) {
    const auto code = std::ranges::find(code_names, text_member(error, "code").value_or(""));
    return {.code = code == code_names.end() ? Code::internal : static_cast<Code>(code - code_names.begin()),
            .message = dns::printable(text_member(error, "message").value_or("no cause was given")),
            .file = text_member(error, "file").value_or(""),
            .line = count_member(error, "line").value_or(0)};
}

}  // namespace

std::expected<void, std::string> Input::read_more(std::string& into, std::size_t most) {
    const std::size_t held = into.size();
    into.resize(held + std::min(most, read_size));
    const auto size = source_(std::span{into}.subspan(held));
    into.resize(held + size.value_or(0));
    if (!size) return std::unexpected(size.error());
    return {};
}

std::expected<json::object, std::string> Input::read_object() {
    std::size_t end = unread_.find('\n');
    while (end == std::string::npos && unread_.size() <= max_line_size) {
        const std::size_t searched = unread_.size();
        if (const auto more = read_more(unread_, read_size); !more) {
            return std::unexpected(more.error() + " before a whole line had come");
        }
        end = unread_.find('\n', searched);
    }
    if (end > max_line_size)
        return std::unexpected(fmt::format("a line is longer than {} bytes", max_line_size));

    json::error_code error;
    json::value value = json::parse(std::string_view{unread_}.substr(0, end), error);
    unread_.erase(0, end + 1);
    if (error) return std::unexpected("a line is not valid JSON: " + error.message());
    if (!value.is_object()) return std::unexpected("a line is not a JSON object");
    return std::move(value.get_object());
}

// Memory is taken as the bytes come, never on the sender's word.
std::expected<std::string, std::string> Input::read_bytes(std::size_t size) {
    std::string bytes = unread_.substr(0, size);
    unread_.erase(0, bytes.size());
    while (bytes.size() < size) {
        if (const auto more = read_more(bytes, size - bytes.size()); !more) {
            return std::unexpected(fmt::format("{} after {} of {} bytes", more.error(), bytes.size(), size));
        }
    }
    return bytes;
}

std::expected<Request, Refusal> read_request(Input& input) {
    auto header = input.read_object();
    if (!header) return violation(header.error());
    if (count_member(*header, "version") != std::size_t{protocol_version}) {
        return std::unexpected(Refusal{
            Code::version,
            fmt::format(R"(this graftd speaks control protocol {0}: send "version":{0})", protocol_version)});
    }
    auto command = text_member(*header, "command");
    if (!command) return violation(R"(the request has no "command")");

    Request request{.command = std::move(*command)};
    if (const json::value* listed = header->if_contains("files")) {
        auto files = read_files(*listed, input);
        if (!files) return std::unexpected(std::move(files.error()));
        request.files = std::move(*files);
    }
    // The server puts the real one in its place.
    if ((*header)["progress"] == true) request.on_progress = [](std::size_t, std::size_t) {};
    for (const std::string_view framing : {"version", "command", "files", "progress"}) header->erase(framing);
    request.arguments = std::move(*header);
    return request;
}

std::string request_line(const Request& request) {
    json::object header{{"version", protocol_version}, {"command", request.command}};
    header.insert(request.arguments.begin(), request.arguments.end());
    json::array files;
    for (const File& file : request.files) {
        json::object entry{{"name", file.name}, {"size", file.content.size()}, {"includes", json::object{}}};
        for (const auto& [path, name] : file.includes) entry["includes"].as_object()[path] = name;
        files.push_back(std::move(entry));
    }
    if (!files.empty()) header["files"] = std::move(files);
    if (request.on_progress) header["progress"] = true;
    return to_line(header);
}

std::string text_line(std::string_view text) {
    return to_line({{"text", text}});
}

std::string progress_line(std::size_t done, std::size_t total) {
    return to_line({{"done", done}, {"total", total}});
}

std::string result_line(json::object result) {
    json::object line{{"ok", true}};
    line["result"] = std::move(result);
    return to_line(line);
}

std::string refusal_line(const Refusal& refusal) {
    json::object error{{"code", code_names[std::to_underlying(refusal.code)]}, {"message", refusal.message}};
    if (!refusal.file.empty()) error["file"] = refusal.file;
    if (refusal.line != 0) error["line"] = refusal.line;
    return to_line({{"ok", false}, {"error", error}});
}

Outcome read_reply(Input& input, const TextSink& on_text, const ProgressSink& on_progress) {
    while (true) {
        auto line = input.read_object();
        if (!line) return violation("graftd's reply is incomplete: " + line.error());
        if (json::object* result = (*line)["result"].if_object()) return std::move(*result);
        if (const json::object* error = (*line)["error"].if_object())
            return std::unexpected(to_refusal(*error));
        // Lines of other kinds are for later versions to define.
        if (const auto text = text_member(*line, "text")) on_text(*text);
        const auto done = count_member(*line, "done");
        const auto total = count_member(*line, "total");
        if (done && total && on_progress) on_progress(*done, *total);
    }
}

}  // namespace graftd::daemon::control
