// Turns replies into bytes for particular clients, and counts them. One for each reader.
#pragma once

#include <algorithm>

#include "dns/engine/cookies.hpp"
#include "dns/engine/counters.hpp"
#include "dns/engine/request.hpp"
#include "dns/engine/responder.hpp"

namespace graftd::dns {

// How a reply came about.
struct Course {
    const ClientView* view = nullptr;  // null if the query got no further than its admission
    Source source = Source::none;
    std::optional<Duration> waited;  // for a resolution
};

class Sender {
public:
    Sender(const Shared& shared, Counters& counters) noexcept : shared_{shared}, counters_{counters} {}

    // Returns the size. `buffer` is as Request has it.
    [[nodiscard]] std::size_t render(const Query& query, const Client& client, const Reply& reply,
                                     Envelope envelope, MutableBytes buffer,
                                     const Course& course = {}) noexcept {
        FullCookie cookie;
        if (!query.edns.cookie.empty()) {
            const rcu::ReadGuard guard;
            cookie = make_cookie(shared_.settings(guard)->cookie_secrets.front(), query.edns.cookie,
                                 client.endpoint.address, unix_time());
            envelope.cookie = cookie;
        }
        envelope.sequence = ++rendered_;
        envelope.pad = query.edns.padded && client.transport >= Transport::tls;
        counters_.rcodes[std::to_underlying(reply.rcode)].add();
        if (counters_.tap.is_open()) [[unlikely]]
            record(query, client, reply, course);
        return dns::render(query, reply, envelope, room_for(query, client, buffer));
    }

    [[nodiscard]] static MutableBytes room_for(const Query& query, const Client& client,
                                               MutableBytes buffer) noexcept {
        return client.transport == Transport::udp ? buffer.first(query.udp_limit()) : buffer;
    }

    void count(const Progress& progress, ViewId view) noexcept {
        if (view != ViewId::top_level) {
            counters_.views[std::to_underlying(view)].answers.add();
            if (progress.blocked) counters_.views[std::to_underlying(view)].blocked.add();
        }
        if (progress.stale) counters_.stale.add();
        if (progress.blocked) counters_.blocked.add();
        if (progress.filtered) counters_.filtered.add();
        if (progress.bogus) counters_.bogus.add();
    }

    // Whether the client has shown that its address is not forged.
    [[nodiscard]] bool is_proven(const Query& query, const Client& client) const noexcept {
        if (client.transport != Transport::udp) return true;
        if (query.edns.cookie.size() != sizeof(FullCookie)) return false;
        const rcu::ReadGuard guard;
        return std::ranges::any_of(shared_.settings(guard)->cookie_secrets, [&](const trie::SipKey& secret) {
            return is_valid_cookie(secret, query.edns.cookie, client.endpoint.address, unix_time());
        });
    }

private:
    [[gnu::noinline]] void record(const Query& query, const Client& client, const Reply& reply,
                                  const Course& course) noexcept {
        if (!query.has_question) return;
        counters_.tap.record([&](Served& served) {
            served.client = client;
            served.name = query.name;
            served.type = query.type;
            served.rcode = reply.rcode;
            served.source = course.source;
            served.error = reply.error ? std::optional{reply.error->code} : std::nullopt;
            served.waited = course.waited;
            served.view.assign(course.view != nullptr ? std::string_view{course.view->name} : "");
            served.list.assign(reply.list);
            served.rule.assign(reply.list.empty() ? "" : reply.rule);
        });
    }

    [[nodiscard]] std::uint32_t unix_time() const noexcept {
        return static_cast<std::uint32_t>(shared_.clock.unix_time());
    }

    const Shared& shared_;
    Counters& counters_;
    std::uint64_t rendered_ = 0;
};

}  // namespace graftd::dns
