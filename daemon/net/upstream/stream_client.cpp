#include "daemon/net/upstream/stream_client.hpp"

#include <algorithm>
#include <ranges>
#include <tuple>

#include "daemon/net/upstream/client_codec.hpp"
#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

// TCP's connect() gives EADDRNOTAVAIL both when the ports have run out and when no address of ours suits the
// server. UDP's gives it only for the second.
bool lacks_source_address(const dns::Endpoint& server) noexcept {
    const Descriptor probe = open_socket(server.address, SOCK_DGRAM);
    const SocketAddress address{server};
    return probe && ::connect(probe.get(), address.get(), address.size()) != 0 && errno == EADDRNOTAVAIL;
}

// The socket may still be connecting, but has its own address already.
std::expected<Descriptor, dns::NetworkError> start_connecting(const dns::Endpoint& server,
                                                              SourceAddresses& sources) {
    Descriptor socket = open_socket(server.address, SOCK_STREAM);
    if (const auto error = socket ? sources.bind(socket.get(), server.address) : std::error_code{})
        return std::unexpected(to_sending_error(error));
    const SocketAddress address{server};
    if (socket && (::connect(socket.get(), address.get(), address.size()) == 0 || errno == EINPROGRESS)) {
        return socket;
    }
    const std::error_code error = last_error();
    if (error == std::errc::address_not_available && !lacks_source_address(server)) {
        return std::unexpected(dns::NetworkError{dns::NetworkError::Kind::exhausted, "no port is free"});
    }
    return std::unexpected(to_sending_error(error));
}

std::string authority_of(const std::string& name, std::uint16_t port) {
    constexpr std::uint16_t https_port = 443;
    const std::string host = name.contains(':') ? '[' + name + ']' : name;
    return port == https_port ? host : host + ':' + std::to_string(port);
}

}  // namespace

class StreamClient::StreamTransaction final : public Transaction {
public:
    StreamTransaction(EventLoop& loop, const dns::Network::Request& request, dns::Network::Listener& listener)
        : Transaction{loop, request, listener},
          peer{peer_of(request)},
          message(request.message.begin(), request.message.end()) {}
    ~StreamTransaction() override { detach(); }

    const Peer peer;
    const dns::Buffer message;  // kept, in case it has to be sent again
    Connection* connection = nullptr;
    std::uint64_t earlier_replies = 0;  // on that connection
    bool has_heard = false;             // a response, though one of no use

private:
    static Peer peer_of(const dns::Network::Request& request) {
        if (request.tls == nullptr) return {request.server, request.transport != dns::Transport::tcp};
        return {request.server, true, request.tls->name, request.tls->ca_file, request.tls->doh_path};
    }

    void detach() noexcept override;
};

class StreamClient::Connection final : Watcher {
public:
    Connection(StreamClient& client, const Peer& peer, const dns::IpAddress& source, StreamMaker make_stream)
        : client_{client},
          source_{source},
          stream_{make_stream(*this)},
          idle_timer_{client.loop_, [this] { close(); }},
          codec_{peer.doh_path.empty()
                     ? std::make_unique<FramedClientCodec>(output_)
                     : make_doh_client_codec(output_, authority_of(peer.name, peer.endpoint.port),
                                             peer.doh_path)} {}

    void start(Connections::iterator position) {
        position_ = position;
        idle_timer_.start(client_.limits_.idle_time);
        stream_->await_readable();
    }

    [[nodiscard]] bool is_idle() const noexcept { return waiting_.empty() && !delivering_; }

    [[nodiscard]] bool is_delivering() const noexcept { return delivering_; }
    // For how long it has owed replies and given none.
    [[nodiscard]] Duration silence(Instant now) const noexcept {
        return waiting_.empty() ? Duration::zero() : now - silent_since_;
    }

    // Replies are told apart by their IDs alone.
    [[nodiscard]] bool can_take(const StreamTransaction& transaction) const noexcept {
        return !retired_ && codec_->takes_queries() && waiting_.size() < client_.limits_.requests_in_flight &&
               std::ranges::find(waiting_, transaction.id(), &Transaction::id) == waiting_.end();
    }

    // The write waits for the loop, so that the requests of one turn leave together.
    void add(StreamTransaction& transaction) {
        codec_->add(transaction.leaving_from(source_, transaction.message));
        if (waiting_.empty()) silent_since_ = steady_now();
        waiting_.push_back(&transaction);
        transaction.connection = this;
        transaction.earlier_replies = replies_;
        idle_timer_.cancel();
        stream_->await_writable();
    }

    // If a request ends and there has been no reply to it or to any other, the path may have died, so no more
    // are sent this way.
    void remove(StreamTransaction& transaction) noexcept {
        std::erase(waiting_, &transaction);
        codec_->cancel(transaction.id());
        if (transaction.earlier_replies == replies_ && !transaction.has_heard) retired_ = true;
        if (waiting_.empty()) idle_timer_.start(retired_ ? Duration::zero() : client_.limits_.idle_time);
    }

    // It takes no more requests, and closes once it has none.
    void retire() noexcept {
        retired_ = true;
        if (waiting_.empty()) idle_timer_.start(Duration::zero());
    }

    // Destroys the connection.
    void close() noexcept { client_.connections_.erase(position_); }

    // Destroys the connection, and fails its requests.
    void abort(const dns::NetworkError& error) {
        for (StreamTransaction* transaction : close_and_take_waiting()) transaction->fail_soon(error);
    }

private:
    [[nodiscard]] std::vector<StreamTransaction*> close_and_take_waiting() noexcept {
        auto transactions = std::move(waiting_);
        for (StreamTransaction* transaction : transactions) transaction->connection = nullptr;
        close();
        return transactions;
    }

    // The codec is drained only into an empty buffer, so a server that does not read cannot make that grow.
    void on_writable() override {
        auto sent = output_.flush(*stream_);
        if (sent && output_.empty() && codec_->has_output()) {
            codec_->compose();
            sent = output_.flush(*stream_);
        }
        if (sent && codec_->is_over()) return fail_on_protocol();
        if (sent) return;
        // Replies that came before the failure may still be waiting to be read.
        retired_ = true;
        write_error_ = sent.error();
    }

    void on_readable() override {
        if (const auto size = codec_->fill(*stream_); !size)
            return fail(to_network_error(write_error_ ? write_error_ : size.error()));
        stream_->await_readable();
        delivering_ = true;
        while (const auto reply = codec_->take()) deliver(*reply);
        delivering_ = false;
        if (codec_->is_over()) return fail_on_protocol();
        if (codec_->has_output()) stream_->await_writable();
    }

    void deliver(const ClientCodec::Reply& reply) {
        const auto is_its = [&](const StreamTransaction* each) {
            return each->id() == reply.query_id.value_or(each->id());
        };
        auto transaction = std::ranges::find_if(
            waiting_, [&](StreamTransaction* each) { return is_its(each) && each->offer(reply.message); });
        if (transaction != waiting_.end()) {
            ++replies_;
            silent_since_ = steady_now();
            return (*transaction)->finish({});
        }
        transaction = std::ranges::find_if(waiting_, is_its);
        if (!reply.query_id || transaction == waiting_.end()) return;
        StreamTransaction& failed = **transaction;
        failed.has_heard = !reply.was_not_processed;
        if (!reply.was_not_processed || replies_ == 0)
            return failed.fail_soon({dns::NetworkError::Kind::http, reply.fault});
        retired_ = true;
        failed.connection = nullptr;
        remove(failed);
        client_.dispatch(failed);
    }

    void fail_on_protocol() {
        fail({dns::NetworkError::Kind::http, "it ended the session, or does not speak HTTP/2"});
    }

    // A server may close a connection at any time. If it has answered on this one, the requests that are left
    // get a new one. That cannot go on for ever: each round takes an answer, and each request has a deadline.
    void fail(const dns::NetworkError& error) {
        if (replies_ == 0) return abort(error);
        StreamClient& client = client_;
        for (StreamTransaction* transaction : close_and_take_waiting()) client.dispatch(*transaction);
    }

    StreamClient& client_;
    Connections::iterator position_;
    dns::IpAddress source_;
    std::unique_ptr<Stream> stream_;
    Timer idle_timer_;
    WriteBuffer output_;
    std::unique_ptr<ClientCodec> codec_;
    std::vector<StreamTransaction*> waiting_;
    std::uint64_t replies_ = 0;
    Instant silent_since_;  // the last reply, or the first request after a pause
    std::error_code write_error_;
    bool retired_ = false;
    bool delivering_ = false;
};

void StreamClient::StreamTransaction::detach() noexcept {
    if (connection != nullptr) std::exchange(connection, nullptr)->remove(*this);
}

StreamClient::StreamClient(EventLoop& loop, const StreamLimits& limits) : loop_{loop}, limits_{limits} {}

StreamClient::~StreamClient() = default;

std::unique_ptr<Transaction> StreamClient::send(const dns::Network::Request& request,
                                                dns::Network::Listener& listener) {
    auto transaction = std::make_unique<StreamTransaction>(loop_, request, listener);
    dispatch(*transaction);
    return transaction;
}

void StreamClient::trust(TrustByFile authorities) {
    authorities.merge(authorities_);  // resolutions under way may follow routes that have gone
    authorities_ = std::move(authorities);
    tls_clients_.clear();
    for (const auto& [peer, connection] : connections_) {
        if (peer.is_encrypted) connection->retire();
    }
}

void StreamClient::send_from(std::span<const dns::IpAddress> sources) {
    if (!sources_.assign(sources)) return;
    for (const auto& [peer, connection] : connections_) connection->retire();
}

const TlsClient* StreamClient::tls_client_for(const Peer& peer) {
    const auto trust = authorities_.find(peer.ca_file);
    if (peer.name.empty() || trust == authorities_.end()) return nullptr;
    const auto protocol = peer.doh_path.empty() ? TlsClient::Alpn::dot : TlsClient::Alpn::http2;
    return &tls_clients_.try_emplace(peer, trust->second, peer.name, protocol).first->second;
}

void StreamClient::dispatch(StreamTransaction& transaction) {
    const Instant now = steady_now();
    Connection* silent = nullptr;
    const auto [first, last] = connections_.equal_range(transaction.peer);
    for (const auto& [peer, open] : std::ranges::subrange{first, last}) {
        if (!open->can_take(transaction)) continue;
        if (open->silence(now) < limits_.silence) return open->add(transaction);
        silent = open.get();
    }

    if (connections_.size() >= limits_.connections && !close_an_idle_connection()) {
        // A server that does not answer gets no further connection at another's cost.
        if (silent != nullptr) return silent->add(transaction);
        const dns::NetworkError full{
            dns::NetworkError::Kind::exhausted,
            "all " + std::to_string(limits_.connections) + " connections are in use"};
        Connection* const displaced = connection_to_displace(transaction.peer);
        if (displaced == nullptr) return transaction.fail_soon(full);
        displaced->abort(full);
    }
    auto connection = connect(transaction.peer);
    if (!connection) return transaction.fail_soon(std::move(connection.error()));
    (*connection)->add(transaction);
}

bool StreamClient::close_an_idle_connection() noexcept {
    const auto idle =
        std::ranges::find_if(connections_, [](const auto& entry) { return entry.second->is_idle(); });
    if (idle == connections_.end()) return false;
    idle->second->close();
    return true;
}

// A silent connection goes before any other, and of those one of the server that has the most. One that is
// not silent goes only if its server would still have as many as the new peer.
StreamClient::Connection* StreamClient::connection_to_displace(const Peer& new_peer) const {
    const Instant now = steady_now();
    const std::size_t fair_share = connections_.count(new_peer) + 1;
    Connection* worst = nullptr;
    std::tuple<bool, std::size_t, Duration> worst_rank;
    for (auto entry = connections_.begin(); entry != connections_.end();) {
        const auto end_of_peer = connections_.upper_bound(entry->first);
        const auto held = static_cast<std::size_t>(std::distance(entry, end_of_peer));
        for (; entry != end_of_peer; ++entry) {
            const Duration silence = entry->second->silence(now);
            const bool is_silent = silence >= limits_.silence;
            if (entry->second->is_delivering() || (!is_silent && held <= fair_share)) continue;
            const std::tuple rank{is_silent, held, silence};
            if (worst != nullptr && rank <= worst_rank) continue;
            worst = entry->second.get();
            worst_rank = rank;
        }
    }
    return worst;
}

std::expected<StreamClient::Connection*, dns::NetworkError> StreamClient::connect(const Peer& peer) {
    // What was meant to be encrypted never goes out in the clear.
    const TlsClient* tls = peer.is_encrypted ? tls_client_for(peer) : nullptr;
    if (peer.is_encrypted && tls == nullptr) {
        return std::unexpected(
            dns::NetworkError{dns::NetworkError::Kind::tls, "there is nothing to verify it against"});
    }

    auto socket = start_connecting(peer.endpoint, sources_);
    if (!socket) return std::unexpected(std::move(socket.error()));
    const dns::IpAddress source = local_endpoint(socket->get()).address;
    StreamMaker make_stream = tcp_stream(loop_, std::move(*socket));
    if (tls != nullptr) make_stream = tls->wrap(std::move(make_stream));
    const auto position =
        connections_.emplace(peer, std::make_unique<Connection>(*this, peer, source, std::move(make_stream)));
    position->second->start(position);
    return position->second.get();
}

}  // namespace graftd::daemon
