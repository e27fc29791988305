#include "daemon/monitoring/dnstap/dnstap.hpp"

#include <pthread.h>
#include <unistd.h>

#include <climits>
#include <condition_variable>

#include "daemon/monitoring/dnstap/dnstap_encoder.hpp"
#include "daemon/monitoring/dnstap/frame_stream.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

// The readers wake nobody, so the taps are looked at this often.
constexpr Duration drain_interval = std::chrono::milliseconds{10};
constexpr Duration reconnect_delay = std::chrono::seconds{1};
constexpr std::size_t batch_size = std::size_t{128} << 10;

std::string destination_of(const config::DnstapSettings& settings) {
    if (settings.socket_address) return to_text(*settings.socket_address);
    return dns::printable((settings.file.empty() ? settings.socket_path : settings.file).native());
}

std::string identity_of(const config::DnstapSettings& settings) {
    if (!settings.identity.empty()) return settings.identity;
    std::array<char, HOST_NAME_MAX + 1> name{};
    ::gethostname(name.data(), name.size() - 1);
    return name.data();
}

void rest(const std::stop_token& stop, Duration time) {
    std::mutex mutex;
    std::unique_lock lock{mutex};
    std::condition_variable_any{}.wait_for(lock, stop, time, [] { return false; });
}

}  // namespace

Dnstap::Dnstap(std::vector<WireTap*> taps, const config::DnstapSettings& settings) : taps_{std::move(taps)} {
    configure(settings);
}

void Dnstap::configure(const config::DnstapSettings& settings) {
    if (settings == settings_ && thread_.joinable() == settings.is_used()) return;
    for (WireTap* tap : taps_) tap->open_for(settings.is_used() ? settings.types : config::DnstapTypes{});
    thread_ = {};
    settings_ = settings;
    if (settings_.is_used()) {
        thread_ = std::jthread{[this](const std::stop_token& stop) { run(stop); }};
        return;
    }
    for (WireTap* tap : taps_)
        tap->drain(WireTap::capacity, [this](const WireNote&, dns::Bytes) { lost_.add(); });
}

Dnstap::Status Dnstap::status() const noexcept {
    Status status{is_connected_, sent_.value(), lost_.value()};
    for (const WireTap* tap : taps_) status.dropped += tap->dropped();
    return status;
}

void Dnstap::run(const std::stop_token& stop) noexcept {
    ::pthread_setname_np(::pthread_self(), "dnstap");
    bool has_failed = false;
    last_batches_ = WireTap::capacity / batch_size;
    do {
        try {
            const std::string fault = write_stream(stop, has_failed);
            const bool is_news = is_connected_.exchange(false) || !has_failed;
            has_failed = !fault.empty();
            if (has_failed && is_news)
                log::warning("dnstap: cannot write to {}: {}", destination_of(settings_), fault);
        } catch (const std::bad_alloc&) {
            is_connected_ = false;
            has_failed = true;
        }
        if (has_failed) rest(stop, reconnect_delay);
    } while (!stop.stop_requested() || (!has_failed && last_batches_ > 0));
}

std::string Dnstap::write_stream(const std::stop_token& stop, bool follows_fault) {
    DnstapEncoder encoder{identity_of(settings_)};
    FrameStream stream{settings_, stop};
    if (!stream.fault().empty()) return stream.fault();
    is_connected_ = true;
    if (follows_fault) log::info("dnstap: writing to {} again", destination_of(settings_));

    do {
        const bool is_stopping = stop.stop_requested();
        stream.check_collector();
        const bool has_more = write_batch(stream, encoder);
        if (is_stopping) last_batches_ = has_more ? last_batches_ - 1 : 0;
        if (!stream.fault().empty() || last_batches_ == 0) break;
        if (!has_more) rest(stop, drain_interval);
    } while (!stream.needs_new_file());
    return stream.fault();
}

bool Dnstap::write_batch(FrameStream& stream, DnstapEncoder& encoder) {
    encoder.read_clocks();
    bool has_more = false;
    for (WireTap* tap : taps_) {
        if (!stream.fault().empty()) break;
        std::uint64_t count = 0;
        has_more |= tap->drain(batch_size, [&](const WireNote& note, dns::Bytes message) {
            // It may have been queued before a reload.
            if (!settings_.types[std::to_underlying(note.type)]) return lost_.add();
            stream.add(encoder.encode(note, message));
            ++count;
        });
        (stream.flush() ? sent_ : lost_).add(count);
    }
    return has_more;
}

}  // namespace graftd::daemon
