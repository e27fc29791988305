#include "daemon/control/client.hpp"

#include <fmt/core.h>

#include "daemon/control/channel.hpp"
#include "daemon/system/folders.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon::control {
namespace {

namespace fs = std::filesystem;

// A very large load on a busy machine takes minutes.
constexpr Patience patience{.silence = std::chrono::minutes{30}, .total = std::chrono::hours{24}};

std::expected<Descriptor, Refusal> reach(const std::vector<fs::path>& sockets) {
    std::string tried;
    bool forbidden = false;
    for (const fs::path& path : sockets) {
        auto socket = connect_to(path);
        if (socket) return std::move(*socket);
        forbidden |= socket.error() == std::errc::permission_denied;
        tried +=
            fmt::format("{} {} ({})", tried.empty() ? "" : " or", path.string(), socket.error().message());
    }
    const std::string_view advice = forbidden ? "run graftctl as graftd's user, or as root"
                                              : "is it running? --socket names another socket";
    return std::unexpected(
        Refusal{Refusal::Code::not_found,
                dns::printable(fmt::format("cannot reach graftd at{}: {}", tried, advice))});
}

}  // namespace

Outcome ask(const std::optional<fs::path>& socket, const Request& request, const TextSink& on_text) {
    const auto connection = reach(socket ? std::vector{*socket} : control_socket_candidates());
    if (!connection) return std::unexpected(connection.error());

    // If the daemon stops reading, its reply says why.
    const Channel channel{connection->get(), patience};
    auto sent = channel.write(request_line(request));
    for (const File& file : request.files) {
        if (sent) sent = channel.write(file.content);
    }
    Input input = channel.input();
    return read_reply(input, on_text, request.on_progress);
}

}  // namespace graftd::daemon::control
