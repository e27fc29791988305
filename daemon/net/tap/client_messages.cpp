#include "daemon/net/tap/client_messages.hpp"

#include "daemon/system/clock.hpp"
#include "dns/wire/header.hpp"

namespace graftd::daemon {
namespace {

WireNote client_note(const dns::Client& client, DnstapType type, Instant asked, Instant answered) noexcept {
    return {asked, answered, client.endpoint, client.destination, client.transport, type};
}

}  // namespace

void record_batch(WireTap& tap, std::span<const dns::Request> batch, Instant asked) noexcept {
    const Instant now = steady_now();
    for (const dns::Request& request : batch) {
        if (request.message.size() < dns::Header::size) continue;
        WireNote note = client_note(request.client, DnstapType::client_query, asked, now);
        tap.record(note, request.message);
        if (request.action != dns::Request::Action::reply) continue;
        note.type = DnstapType::client_response;
        tap.record(note, request.buffer.first(request.reply_size));
    }
}

std::function<void(dns::Bytes)> recording_reply(WireTap& tap, const dns::Client& client,
                                                std::function<void(dns::Bytes)> done) {
    return [&tap, client, asked = steady_now(), done = std::move(done)](dns::Bytes reply) {
        if (!reply.empty())
            tap.record(client_note(client, DnstapType::client_response, asked, steady_now()), reply);
        done(reply);
    };
}

}  // namespace graftd::daemon
