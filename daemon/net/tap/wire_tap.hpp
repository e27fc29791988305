// Copies of the messages that one reader receives and sends, for dnstap.
//
// One thread, the reader, records. It never waits and never allocates: what does not fit is counted and
// dropped. One other thread at a time opens and drains.
#pragma once

#include <cstring>
#include <memory>
#include <utility>

#include "config/dnstap.hpp"
#include "dns/resolver/network.hpp"
#include "dns/wire/counter.hpp"

namespace graftd::daemon {

using config::DnstapType;

struct WireNote {
    struct Party {
        Party() noexcept = default;
        explicit(false) Party(const dns::Endpoint& endpoint) noexcept
            : address{endpoint.address}, port{endpoint.port} {}

        dns::IpAddress address;
        std::uint16_t port = 0;  // 0 if it is not known
    };

    dns::Instant asked;
    dns::Instant answered;  // of a response
    Party asker;
    Party responder;
    dns::Transport transport{};
    DnstapType type{};
    std::uint16_t size = 0;  // of the message, which record() fills in
};

class WireTap {
public:
    static constexpr std::size_t capacity = std::size_t{4} << 20;

    // For the reader.

    [[nodiscard]] bool is_open() const noexcept { return types_.load(std::memory_order_relaxed) != 0; }
    void record(WireNote note, dns::Bytes message) noexcept {
        if ((types_.load(std::memory_order_acquire) >> std::to_underlying(note.type) & 1) == 0) return;
        note.size = static_cast<std::uint16_t>(message.size());
        const std::size_t end = end_.load(std::memory_order_relaxed);
        const std::size_t next = end + sizeof note + note.size;
        if (next - known_begin_ > capacity) known_begin_ = begin_.load(std::memory_order_acquire);
        if (next - known_begin_ > capacity) return dropped_.add();
        std::uint8_t* const place = &ring_[end % capacity];
        std::memcpy(place, &note, sizeof note);
        std::memcpy(place + sizeof note, message.data(), note.size);
        end_.store(next, std::memory_order_release);
    }

    // For the one who drains.

    // No types close it. The ring then stays, since the reader may be in the middle of a copy.
    void open_for(config::DnstapTypes types) {
        if (types.any() && !ring_)
            ring_ = std::make_unique_for_overwrite<std::uint8_t[]>(capacity + overhang);
        types_.store(types.to_ulong(), std::memory_order_release);
    }

    // Shows `visit` the oldest messages, about `most` bytes of them. Says whether there are more.
    template <typename Visitor>
    bool drain(std::size_t most, Visitor visit) {
        const std::size_t begin = begin_.load(std::memory_order_relaxed);
        const std::size_t end = end_.load(std::memory_order_acquire);
        std::size_t at = begin;
        while (at != end && at - begin < most) {
            const std::uint8_t* const place = &ring_[at % capacity];
            WireNote note;
            std::memcpy(&note, place, sizeof note);
            visit(note, dns::Bytes{place + sizeof note, note.size});
            at += sizeof note + note.size;
        }
        begin_.store(at, std::memory_order_release);
        return at != end;
    }

    // For any thread.
    [[nodiscard]] std::uint64_t dropped() const noexcept { return dropped_.value(); }

private:
    // A copy that starts near the ring's end runs on into this, and so is never split.
    static constexpr std::size_t overhang = sizeof(WireNote) + 65535;

    std::atomic<unsigned long> types_ = 0;
    std::unique_ptr<std::uint8_t[]> ring_;
    std::atomic<std::size_t> end_ = 0;
    std::size_t known_begin_ = 0;  // as the reader last saw it
    dns::Counter dropped_;
    std::atomic<std::size_t> begin_ = 0;
};

}  // namespace graftd::daemon
