// One question being resolved, with every client that waits for it.
#pragma once

#include "dns/engine/sender.hpp"
#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

// Is given the reply, which it must copy before it returns; or nothing, if nothing is to be sent.
using Completion = std::function<void(Bytes reply)>;

struct Waiter {
    Buffer message;
    Client client;
    Instant since;
    Completion done;
};

// Clients that agree on all of this get the same answer.
struct QueryKey {
    std::shared_ptr<const ClientView> view;
    Question question;
    bool dnssec_ok = false;
    bool checking_disabled = false;
    // These two only where a rule goes by them.
    std::optional<IpAddress> client;
    bool is_over_udp = false;

    [[nodiscard]] Ask ask() const noexcept {
        return {*view,
                question.name,
                question.type,
                true,
                dnssec_ok,
                checking_disabled,
                client ? &*client : nullptr,
                is_over_udp};
    }
    bool operator==(const QueryKey&) const = default;
};

[[nodiscard]] Resolution begin_resolution(const Shared& shared, Services& services,
                                          std::shared_ptr<const ClientView> view, Resolution::Mode mode);

class PendingQuery {
public:
    static constexpr Duration stale_answer_delay = std::chrono::milliseconds{1800};  // RFC 8767 section 5

    // What the pending queries of one thread share.
    struct Context {
        const Shared& shared;
        Services& services;
        Reply& reply;  // scratch
        // Sends the scratch reply to a waiter. It is called under the guard that the reply was made under.
        std::function<void(Waiter&, const ClientView&, const Progress&, const Settings&)> deliver;
    };

    PendingQuery(Context& context, const QueryKey& key);

    [[nodiscard]] const QueryKey& key() const noexcept { return key_; }
    [[nodiscard]] Instant started() const noexcept { return resolution_.started(); }
    [[nodiscard]] NameView zone() const noexcept { return resolution_.zone(); }

    // Once it is done, and is about to be destroyed.
    [[nodiscard]] Resolution&& release_resolution() noexcept { return std::move(resolution_); }

    void add_waiter(Waiter waiter);
    // `on_done` is called once every waiter has its answer, perhaps at once, and may destroy the pending
    // query. With `ahead_of_expiry`, the question is resolved though the cache still has its answer.
    void start(bool ahead_of_expiry, std::function<void()> on_done);
    // Gives the waiters stale data if there is any, and otherwise SERVFAIL.
    void give_up(std::string_view why) noexcept;

private:
    [[nodiscard]] Task<bool> run(bool ahead_of_expiry);
    // Answers the waiters if it can, and otherwise says what is missing.
    [[nodiscard]] std::optional<Question> try_answer(bool impatient);
    void deliver(const Progress& progress, const Settings& settings) noexcept;
    void wait_to_go_stale();

    Context& context_;
    QueryKey key_;
    std::vector<Waiter> waiters_;
    Resolution resolution_;
    bool is_overdue_ = false;
    std::unique_ptr<Operation> stale_timer_;
    Task<bool> task_;  // last, since it borrows the rest
};

}  // namespace graftd::dns
