// Feeds both ends of the control protocol. A request that is read must survive being written and read again.
#include <algorithm>
#include <cstdlib>

#include "daemon/control/protocol.hpp"
#include "dns/wire/bytes.hpp"

namespace {

using namespace graftd::daemon::control;

Input input_of(std::string_view bytes, std::size_t piece) {
    return Input{[=](std::span<char> into) mutable -> std::expected<std::size_t, std::string> {
        if (bytes.empty()) return std::unexpected("the input ended");
        const std::size_t size = bytes.copy(into.data(), std::min(into.size(), piece));
        bytes.remove_prefix(size);
        return size;
    }};
}

void require(bool condition) {
    if (!condition) std::abort();
}

void check_round_trip(const Request& request) {
    std::string wire = request_line(request);
    if (wire.size() > max_line_size) return;
    for (const File& file : request.files) wire += file.content;

    Input input = input_of(wire, wire.size());
    const auto again = read_request(input);
    // A number too large for a double is read, but cannot be written.
    if (!again) return require(!request.arguments.empty());
    require(again->command == request.command);
    require(std::ranges::equal(again->files, request.files, {}, &File::content, &File::content));
}

void check_round_trip(const Refusal& refusal) {
    const std::string wire = refusal_line(refusal);
    if (wire.size() > max_line_size) return;
    Input input = input_of(wire, wire.size());
    const Outcome outcome = read_reply(input, [](std::string_view) { std::abort(); });
    require(!outcome && outcome.error().code == refusal.code && outcome.error().message == refusal.message);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view bytes = graftd::dns::as_text({data, size});

    Input as_request = input_of(bytes, size / 3 + 1);
    if (const auto request = read_request(as_request)) {
        check_round_trip(*request);
    } else {
        check_round_trip(request.error());
    }

    Input as_reply = input_of(bytes, size);
    std::ignore = read_reply(as_reply, [](std::string_view) {});
    return 0;
}
