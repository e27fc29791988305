// The daemon's end of the control socket. It accepts on its loop's thread, to which it belongs, and serves
// each client on a low-priority thread of its own, so that a command may wait and a slow client delays
// nobody.
#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "daemon/control/channel.hpp"
#include "daemon/net/loop/acceptor.hpp"

namespace graftd::daemon::control {

// Holds the path for this process, and removes the socket at the end.
class SocketFile {
public:
    // A socket that was left behind is replaced. One that answers, and any other file, is not.
    [[nodiscard]] static std::expected<SocketFile, std::string> make(const std::filesystem::path& path);
    SocketFile(SocketFile&& other) noexcept
        : path_{std::exchange(other.path_, {})}, socket_{std::move(other.socket_)} {}
    ~SocketFile();

    [[nodiscard]] const std::filesystem::path& path() const noexcept { return path_; }
    [[nodiscard]] Descriptor take_socket() noexcept { return std::move(socket_); }

private:
    SocketFile(std::filesystem::path path, Descriptor socket) noexcept
        : path_{std::move(path)}, socket_{std::move(socket)} {}

    std::filesystem::path path_;
    Descriptor socket_;
};

struct ServerLimits {
    std::size_t clients = 16;
    Patience request{.silence = std::chrono::seconds{10}, .total = std::chrono::minutes{10}};
    // A dump may be going to a pager.
    Patience reply{.silence = std::chrono::minutes{10}, .total = std::chrono::hours{1}};
};

class Server {
public:
    // Called on several threads at once. It may throw a Refusal. So does `print`, once the client has gone.
    using Handler = std::function<json::object(Request& request, const TextSink& print)>;

    Server(EventLoop& loop, SocketFile socket_file, Handler handler, const ServerLimits& limits = {});
    // Drops requests that are still coming in, and waits for the commands that have begun.
    ~Server();

private:
    struct Client {
        Descriptor socket;
        std::atomic<bool> done = false;
        std::jthread thread;
    };

    // Returns whether there were any.
    bool remove_finished_clients();
    void admit(Descriptor socket);
    void serve(int socket) const noexcept;
    [[nodiscard]] std::string carry_out(Request& request, int socket) const;

    Handler handler_;
    ServerLimits limits_;
    SocketFile socket_file_;
    Acceptor acceptor_;
    std::list<Client> clients_;
};

}  // namespace graftd::daemon::control
