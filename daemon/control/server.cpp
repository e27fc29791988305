#include "daemon/control/server.hpp"

#include <sys/socket.h>

#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/wire/bytes.hpp"
#include "trie/rcu.hpp"

namespace graftd::daemon::control {
namespace {

namespace fs = std::filesystem;
using Code = Refusal::Code;

constexpr Duration progress_interval = std::chrono::milliseconds{100};
constexpr std::size_t text_chunk_size = 32768;

// Gathers a command's output into lines of the protocol.
class TextOutput {
public:
    explicit TextOutput(Channel channel) noexcept : channel_{channel} {}

    void print(std::string_view text) {
        pending_ += text;
        if (pending_.size() >= text_chunk_size) flush();
    }

    void flush() {
        for (std::size_t at = 0; at < pending_.size(); at += 2 * text_chunk_size) {
            const auto sent =
                channel_.write(text_line(std::string_view{pending_}.substr(at, 2 * text_chunk_size)));
            if (!sent) throw Refusal{Code::protocol, sent.error()};
        }
        pending_.clear();
    }

private:
    Channel channel_;
    std::string pending_;
};

// A line this short is sent whole or not at all, so one that the client has no room for can be dropped.
ProgressSink progress_to(int socket) {
    return [socket, due = steady_now() + progress_interval](std::size_t done, std::size_t total) mutable {
        if (steady_now() < due) return;
        due = steady_now() + progress_interval;
        std::ignore = Channel{socket, {}}.write(progress_line(done, total));
    };
}

}  // namespace

std::expected<SocketFile, std::string> SocketFile::make(const fs::path& path) {
    const auto refuse = [&](std::string_view cause) {
        return std::unexpected(
            fmt::format("cannot open the control socket {}: {}; server.control-socket chooses another",
                        path.string(), cause));
    };
    std::error_code ignored;  // listening reports what matters
    if (fs::create_directories(path.parent_path(), ignored)) {
        fs::permissions(path.parent_path(), fs::perms::owner_all, ignored);
    }
    if (const auto status = fs::symlink_status(path, ignored); fs::exists(status)) {
        if (!fs::is_socket(status)) return refuse("a file of that name is in the way");
        const auto probe = connect_to(path);
        if (probe) return refuse("another graftd is using it");
        if (probe.error() != std::errc::connection_refused) return refuse(probe.error().message());
        fs::remove(path, ignored);
    }
    auto socket = listen_at(path);
    if (!socket) return refuse(socket.error().message());
    return SocketFile{path, std::move(*socket)};
}

SocketFile::~SocketFile() {
    if (!path_.empty()) ::unlink(path_.c_str());
}

Server::Server(EventLoop& loop, SocketFile socket_file, Handler handler, const ServerLimits& limits)
    : handler_{std::move(handler)},
      limits_{limits},
      socket_file_{std::move(socket_file)},
      acceptor_{loop, socket_file_.take_socket(),
                [this](Descriptor socket, const SocketAddress&) { admit(std::move(socket)); },
                [this](std::error_code) { return remove_finished_clients(); }} {}

Server::~Server() {
    for (const Client& client : clients_) ::shutdown(client.socket.get(), SHUT_RDWR);
}

bool Server::remove_finished_clients() {
    return clients_.remove_if([](const Client& client) { return client.done.load(); }) > 0;
}

void Server::admit(Descriptor socket) {
    remove_finished_clients();
    if (clients_.size() >= limits_.clients) {
        const Refusal busy{Code::busy, fmt::format("graftd already has {} control clients", limits_.clients)};
        std::ignore = Channel{socket.get(), {}}.write(refusal_line(busy));
        return;
    }
    Client& client = clients_.emplace_back(std::move(socket));
    try {
        client.thread = std::jthread{[this, &client] {
            serve(client.socket.get());
            client.done = true;
            ::shutdown(client.socket.get(), SHUT_RDWR);
        }};
    } catch (const std::system_error& failure) {
        clients_.pop_back();
        log::warning("cannot serve a control client: {}", failure.what());
    }
}

void Server::serve(int socket) const noexcept {
    lower_thread_priority();
    const rcu::ThreadRegistration registration;
    try {
        Input input = Channel{socket, limits_.request}.input();
        auto request = read_request(input);
        const std::string last_line = request ? carry_out(*request, socket) : refusal_line(request.error());
        std::ignore = Channel{socket, limits_.request}.write(last_line);
    } catch (const std::exception& failure) {
        log::error("a control request failed: {}", failure.what());
    }
}

std::string Server::carry_out(Request& request, int socket) const {
    try {
        if (request.on_progress) request.on_progress = progress_to(socket);
        TextOutput output{Channel{socket, limits_.reply}};
        json::object result = handler_(request, [&](std::string_view text) { output.print(text); });
        output.flush();
        return result_line(std::move(result));
    } catch (const Refusal& refusal) {
        return refusal_line(refusal);
    } catch (const std::bad_alloc&) {
        return refusal_line({Code::internal, "graftd ran out of memory"});
    } catch (const std::exception& failure) {
        return refusal_line({Code::internal, dns::printable(failure.what())});
    }
}

}  // namespace graftd::daemon::control
