// Keeps one subscription up to date. A refresh asks the primaries in turn: for the SOA, then if that is
// newer for IXFR, then if that fails for AXFR. It ends with the first primary that has our serial or sends a
// later one.
//
// A Secondary belongs to the thread of the context's loop, and is owned through a shared_ptr.
#pragma once

#include "daemon/data/transfer/fetch.hpp"
#include "daemon/data/transfer/subscription.hpp"
#include "dns/dnssec/keyring.hpp"
#include "dns/resolver/random.hpp"

namespace graftd::daemon {

// What all secondaries share.
struct TransferContext {
    EventLoop& loop;
    EventLoop& store;  // another thread's, for the calls of a Receiver that may wait
    EventLoop& load;   // a third thread's, for those that take in a whole zone
    const dns::Keyring& keyring;
    const dns::Clock& clock;
    FetchQueue queue;
    dns::Random random;
};

class Secondary : public std::enable_shared_from_this<Secondary> {
public:
    // Between the starts of two refreshes, however many NOTIFY messages come.
    static constexpr Duration min_spacing = std::chrono::milliseconds{500};

    struct RefreshRequest {
        std::size_t first_primary = 0;
        bool whole = false;  // by AXFR, whatever the serials say
    };

    // The first refresh begins at once.
    Secondary(TransferContext& context, const Subscription& subscription);
    // Calls of the receiver that have not begun are dropped.
    ~Secondary() { *cancelled_ = true; }

    // If a refresh is under way, another follows it.
    void refresh_soon(RefreshRequest wanted);
    // From the next refresh on. One that has failed is tried again now, since its key may have been mended.
    void renew(std::shared_ptr<dns::Receiver> receiver);
    // After a step of the wall clock: the copy may have expired, and is checked with a primary in any case.
    void follow_clock();

    [[nodiscard]] const dns::ZoneSource& source() const noexcept { return source_; }
    [[nodiscard]] SecondaryStatus status() const;

private:
    struct Refresh {
        RefreshRequest wanted;
        std::shared_ptr<dns::Receiver> receiver;
        std::size_t primaries_tried = 0;
        dns::RrType asking = dns::RrType::soa;
        std::unique_ptr<Fetch> fetch;
    };
    using Stored = dns::OrCause<std::optional<dns::HeldCopy>>;
    using StoreJob = std::move_only_function<dns::OrCause<>(dns::Receiver&)>;

    void begin_refresh();
    void ask(dns::RrType type);
    void on_fetched(Fetch::Outcome outcome);
    void on_serial(std::uint32_t serial);
    void commit(dns::TransferResult result);
    void confirm();
    void on_failure(const FetchFailure& failure);
    void end_refresh(bool succeeded);

    void plan_refresh(Duration delay) noexcept;
    void adopt(const std::optional<dns::HeldCopy>& copy);
    void expire();
    // Runs `job` on the store's thread or the load's, and then `next` on ours with the copy that is held
    // after it.
    void store(StoreJob job, std::move_only_function<void(Stored)> next, bool on_load_thread = false);

    [[nodiscard]] const dns::Endpoint& primary() const noexcept;
    [[nodiscard]] bool is_serving() const noexcept { return copy_ && !expired_; }
    // The serial that a transfer has to beat, if any.
    [[nodiscard]] std::optional<std::uint32_t> serial_to_beat() const noexcept;

    TransferContext& context_;
    const std::string label_;
    const dns::ZoneSource source_;
    std::shared_ptr<dns::Receiver> receiver_;
    const std::shared_ptr<std::atomic<bool>> cancelled_ = std::make_shared<std::atomic<bool>>(false);

    std::optional<dns::HeldCopy> copy_;
    bool expired_ = false;
    bool storing_ = false;
    std::size_t failures_ = 0;  // refreshes in a row
    std::string last_error_;

    std::optional<Refresh> refresh_;
    std::optional<RefreshRequest> request_;
    Instant last_start_;
    Instant next_start_;
    Instant expires_at_;
    Timer refresh_timer_{context_.loop, [this] { begin_refresh(); }};
    Timer expiry_timer_{context_.loop, [this] { expire(); }};
};

}  // namespace graftd::daemon
