#include "daemon/net/redis/redis_cache.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>
#include <utility>

namespace graftd::daemon {
namespace {

// Under the entries' prefix, so that one pattern of an ACL covers both. An entry's key has more fields.
constexpr std::string_view probe_key = "graftd:1:probe";
constexpr std::size_t max_error_size = 200;

// Redis quotes the arguments of a command that it does not know.
std::string_view without_quotations(std::string_view error) noexcept {
    return error.substr(0, std::min(error.find_first_of("'`\""), max_error_size));
}

}  // namespace

class RedisCache::PendingGet final : public dns::Operation {
public:
    explicit PendingGet(Callback callback) : done{std::make_shared<Callback>(std::move(callback))} {}

    std::shared_ptr<Callback> done;
};

RedisCache::RedisCache(EventLoop& loop, RedisServer& server)
    : loop_{loop},
      server_{server},
      timer_{loop, [this] { on_timer(); }},
      next_review_{loop, [this] { review_refusals(); }} {
    timer_.start({});
    server_.subscribe(*this);
}

RedisCache::~RedisCache() {
    server_.unsubscribe(*this);
}

bool RedisCache::has_room() const noexcept {
    return phase_ == Phase::ready && unanswered_.size() < max_unanswered &&
           connection_->unsent() < max_unsent;
}

std::unique_ptr<dns::Operation> RedisCache::get(std::string_view key, Callback done) {
    if (!has_room()) return nullptr;
    auto pending = std::make_unique<PendingGet>(std::move(done));
    // A range rather than GET, so that a value of any size costs only so much.
    send({"GETRANGE", key, "0", std::to_string(max_value_size - 1)}, pending->done);
    return pending;
}

void RedisCache::put(std::string_view key, dns::Bytes value, std::uint32_t ttl) {
    if (has_room()) send({"SET", key, dns::as_text(value), "EX", std::to_string(ttl)});
}

void RedisCache::on_change() {
    loop_.post([this] { follow_change(); });
}

// New addresses alone are no reason to leave one that works.
void RedisCache::follow_change() {
    if (server_.destination().target == target_ && !addresses_.empty()) return;
    disconnect();
    try_addresses();
}

void RedisCache::try_addresses() {
    timer_.start(retry_interval);
    RedisServer::Destination destination = server_.destination();
    if (destination.target != target_) {
        if (destination.target->trust) {
            tls_.emplace(*destination.target->trust, destination.target->settings.tls_name,
                         TlsClient::Alpn::none);
        } else {
            tls_.reset();
        }
        target_ = destination.target;
    }
    addresses_ = std::move(destination.addresses);
    tried_ = 0;
    failures_.clear();
    if (!addresses_.empty()) return try_next_address();

    is_up_ = false;
    server_.look_up_again();
    if (destination.look_up_failure.empty()) return;
    failures_ = fmt::format("its name cannot be looked up: {}", destination.look_up_failure);
    report_failures();
}

void RedisCache::try_next_address() {
    timer_.start(retry_interval);
    try {
        connection_.emplace(loop_, addresses_[tried_++], tls_ ? &*tls_ : nullptr,
                            static_cast<Watcher&>(*this));
        start_setup();
    } catch (const std::system_error& error) {
        give_up(error.what());
    } catch (const std::bad_alloc&) {
        give_up("out of memory");
    }
}

void RedisCache::start_setup() {
    const config::RedisSettings& settings = target_->settings;
    phase_ = settings.password.empty() ? Phase::probing : Phase::logging_in;
    if (phase_ == Phase::probing) return probe();
    // Before Redis 6, AUTH takes no user.
    if (settings.user.empty()) return send({"AUTH", settings.password});
    send({"AUTH", settings.user, settings.password});
}

// The commands that entries need. A server that refuses them may well answer a PING.
void RedisCache::probe() {
    send({"SET", probe_key, "1", "EX", "1"});
    send({"GETRANGE", probe_key, "0", "0"});
}

// A reply has come to part of the setup, which ends with a PING that has only the time of any command.
void RedisCache::continue_setup(const RedisReply& reply) {
    if (reply.kind == RedisReply::Kind::error) {
        if (phase_ == Phase::logging_in) {
            return give_up(fmt::format("it refused the password: {}", without_quotations(reply.text)));
        }
        if (phase_ == Phase::pinging) return give_up(reply.text.substr(0, max_error_size));
        note_refusal(reply.text);
    }
    if (!unanswered_.empty()) return;
    if (phase_ == Phase::logging_in) {
        phase_ = Phase::probing;
        probe();
    } else if (phase_ == Phase::probing) {
        phase_ = Phase::pinging;
        send({"PING"});
    } else {
        phase_ = Phase::ready;
        failures_.clear();
        report_health();
    }
}

void RedisCache::note_refusal(std::string_view error) {
    // That is one key's fault, and the write that follows the miss mends it.
    if (error.starts_with("WRONGTYPE") || !refusal_.empty()) return;
    refusal_ = error.substr(0, max_error_size);
    if (phase_ == Phase::ready) report_health();
}

void RedisCache::review_refusals() {
    if (refusal_.empty()) return report_health();
    next_review_.start(review_interval);
    if (!std::exchange(refusal_, {}).starts_with("READONLY")) return probe();

    // After a failover the primary is at another address, or at this one for new connections only.
    disconnect();
    tried_ < addresses_.size() ? try_next_address() : try_addresses();
}

void RedisCache::report_health() {
    is_up_ = refusal_.empty();
    if (refusal_.empty()) return server_.report_recovery(*this);
    next_review_.start(review_interval);
    server_.report_fault(*this, "refuses commands", refusal_);
    server_.look_up_again();
}

void RedisCache::send(std::initializer_list<std::string_view> words, std::weak_ptr<Callback> done) {
    unanswered_.push_back({clock_.now(), std::move(done)});
    try {
        connection_->queue(words);
    } catch (...) {
        unanswered_.pop_back();
        throw;
    }
    if (unanswered_.size() == 1) time_oldest_command();
}

void RedisCache::on_writable() {
    if (const auto flushed = connection_->flush(); !flushed) give_up(flushed.error());
}

void RedisCache::on_readable() {
    try {
        if (const auto received = connection_->receive(); !received) return give_up(received.error());
        take_replies();
    } catch (const std::bad_alloc&) {
        give_up("out of memory");
    }
}

void RedisCache::take_replies() {
    while (connection_) {
        const auto taken = connection_->take_reply();
        if (!taken) return give_up(taken.error());
        if (!*taken) return;
        if (unanswered_.empty()) return give_up("it sent a reply to nothing");

        const RedisReply reply = **taken;
        if (phase_ == Phase::ready && reply.kind == RedisReply::Kind::error) note_refusal(reply.text);
        const std::shared_ptr<Callback> done = unanswered_.front().done.lock();
        unanswered_.pop_front();
        time_oldest_command();
        if (phase_ != Phase::ready) continue_setup(reply);
        if (done) (*done)(reply.kind == RedisReply::Kind::value ? dns::as_bytes(reply.text) : dns::Bytes{});
    }
}

std::chrono::milliseconds RedisCache::timeout() const noexcept {
    return phase_ < Phase::pinging ? setup_timeout : target_->settings.timeout;
}

void RedisCache::time_oldest_command() noexcept {
    if (unanswered_.empty()) return timer_.cancel();
    timer_.start(std::max<Duration>(unanswered_.front().sent + timeout() - clock_.now(), {}));
}

void RedisCache::on_timer() {
    if (phase_ == Phase::idle) return tried_ < addresses_.size() ? try_next_address() : try_addresses();
    // It may be this thread that was held up, with the reply yet to be read.
    const Instant oldest = unanswered_.front().sent;
    on_readable();
    if (unanswered_.empty() || unanswered_.front().sent != oldest) return;
    give_up(fmt::format("it took more than {} ms", timeout().count()));
}

void RedisCache::give_up(std::string_view why) {
    // A server that refuses the connection says why, and closes it.
    const std::string cause = phase_ == Phase::probing && !refusal_.empty() ? refusal_ : std::string{why};
    const bool was_ready = phase_ == Phase::ready;
    disconnect();

    if (!failures_.empty()) failures_ += "; ";
    failures_ += addresses_.size() == 1 ? cause : fmt::format("{}: {}", addresses_[tried_ - 1].text, cause);
    if (!was_ready && tried_ < addresses_.size()) return timer_.start({});
    tried_ = addresses_.size();
    report_failures();
    server_.look_up_again();
}

void RedisCache::report_failures() {
    is_up_ = false;
    server_.report_fault(*this, "is passed over until it recovers", failures_);
}

void RedisCache::disconnect() {
    phase_ = Phase::idle;
    connection_.reset();
    refusal_.clear();
    next_review_.cancel();
    timer_.start(retry_interval);
    for (const SentCommand& command : std::exchange(unanswered_, {})) {
        if (const auto done = command.done.lock()) (*done)({});
    }
}

}  // namespace graftd::daemon
