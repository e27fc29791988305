#include "tests/bench/load/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "dns/wire/name.hpp"
#include "tests/bench/socket.hpp"

namespace graftd::bench {
namespace {

using namespace std::chrono_literals;

constexpr auto expiry_interval = 50ms;
// Going to sleep makes the server pay for waking us, so a busy server is never waited for.
constexpr auto spin_time = 100us;

class Run {
public:
    Run(const Plan& plan, Transport& transport)
        : plan_{plan}, transport_{transport}, flights_(plan.window), random_{plan.seed} {
        for (std::size_t id = 0; id < plan.window; ++id) free_ids_.push_back(static_cast<std::uint16_t>(id));
    }

    Outcome finish(const std::atomic<bool>& stop) && {
        auto next_expiry = start_ + expiry_interval;
        while (true) {
            const auto now = Clock::now();
            const bool asking = !stop && now - start_ < plan_.duration && has_more();
            if (!asking && free_ids_.size() == flights_.size()) break;

            const bool sent = asking && send_due(now);
            const auto replies = transport_.receive();
            for (const Incoming& reply : replies) accept(reply);
            if (sent || !replies.empty()) {
                last_busy_ = now;
            } else {
                idle(now);
            }
            if (replies.empty() && now >= next_expiry) {
                expire(now);
                next_expiry = now + expiry_interval;
            }
        }
        return std::move(outcome_);
    }

private:
    struct Flight {
        Question question;
        Tally* tally = nullptr;  // null while the ID is free
        Clock::time_point departure;
    };

    [[nodiscard]] std::size_t sent() const noexcept {
        return outcome_.questions.sent + outcome_.one_offs.sent;
    }

    [[nodiscard]] bool has_more() const noexcept {
        if (plan_.one_off_percent > 0 && outcome_.one_offs.sent == plan_.one_offs.size()) return false;
        return plan_.order != Order::walk || outcome_.questions.sent < plan_.questions.size();
    }

    [[nodiscard]] Seconds next_due() const noexcept {
        return Seconds{plan_.rate > 0 ? static_cast<double>(sent()) / plan_.rate : 0};
    }

    std::size_t next_index() {
        const std::size_t size = plan_.questions.size();
        if (plan_.order == Order::walk) return outcome_.questions.sent;
        if (plan_.order == Order::uniform)
            return std::uniform_int_distribution<std::size_t>{0, size - 1}(random_);
        const double rank = std::pow(size + 1, std::uniform_real_distribution{}(random_));
        return std::min(static_cast<std::size_t>(rank), size) - 1;
    }

    Flight next_flight() {
        const bool one_off = (outcome_.one_offs.sent + 1) * 100 <= (sent() + 1) * plan_.one_off_percent;
        Tally& tally = one_off ? outcome_.one_offs : outcome_.questions;
        const Question question = one_off ? plan_.one_offs[tally.sent] : plan_.questions[next_index()];
        __builtin_prefetch(question.query.data());
        ++tally.sent;
        return {question, &tally};
    }

    bool send_due(Clock::time_point now) {
        batch_.clear();
        while (batch_.size() < batch_size && !free_ids_.empty() && has_more() && next_due() <= now - start_) {
            const std::uint16_t id = free_ids_.back();
            free_ids_.pop_back();
            flights_[id] = next_flight();
            flights_[id].departure = now;
            batch_.push_back({flights_[id].question.query, id});
        }
        if (!batch_.empty()) transport_.send(batch_);
        return !batch_.empty();
    }

    void idle(Clock::time_point now) {
        if (plan_.rate == 0 && now - last_busy_ < spin_time) return;
        const Seconds until_due = next_due() - (now - start_);
        const Seconds limit = until_due > 0s ? std::min<Seconds>(until_due, expiry_interval) : 1ms;
        transport_.wait(std::chrono::duration_cast<std::chrono::nanoseconds>(limit));
    }

    [[nodiscard]] Verdict judge(dns::Bytes reply) const noexcept {
        if (reply.size() < dns::Header::size) return Verdict::unrelated;
        const std::uint16_t id = dns::Header::of(reply).id;
        if (id >= flights_.size() || flights_[id].tally == nullptr) return Verdict::unrelated;
        const Question& question = flights_[id].question;
        if (plan_.echo) return question.is_echoed_by(reply) ? Verdict::right : Verdict::unrelated;
        return question.judge(reply);
    }

    void accept(const Incoming& incoming) {
        const Verdict verdict = judge(incoming.reply);
        if (verdict == Verdict::unrelated) {
            ++outcome_.stray;
            return;
        }

        const auto header = dns::Header::of(incoming.reply);
        const Flight& flight = flights_[header.id];
        Tally& tally = *flight.tally;
        if (verdict == Verdict::failed || verdict == Verdict::wrong) {
            ++(verdict == Verdict::failed ? tally.failed : tally.wrong);
            note_fault(flight, to_text(header.rcode()));
        } else {
            ++tally.right;
            if (verdict == Verdict::newer) ++tally.newer;
            const std::chrono::duration<float, std::micro> latency = incoming.arrival - flight.departure;
            tally.latencies.push_back(latency.count());
        }
        outcome_.elapsed = incoming.arrival - start_;
        release(header.id);
    }

    void expire(Clock::time_point now) {
        for (std::size_t id = 0; id < flights_.size(); ++id) {
            const Flight& flight = flights_[id];
            if (flight.tally == nullptr || now - flight.departure < plan_.timeout) continue;
            ++flight.tally->lost;
            note_fault(flight, "no reply");
            release(static_cast<std::uint16_t>(id));
        }
    }

    void release(std::uint16_t id) {
        flights_[id].tally = nullptr;
        free_ids_.push_back(id);
    }

    void note_fault(const Flight& flight, std::string_view what) {
        if (!outcome_.first_fault.empty()) return;
        const auto name = dns::NameView::at(&flight.question.query[dns::Header::size]);
        const dns::RrType type{dns::load_u16(name.wire().data() + name.size())};
        outcome_.first_fault = fmt::format("{} {}: {}", to_text(name), to_text(type), what);
    }

    const Plan& plan_;
    Transport& transport_;
    std::vector<Flight> flights_;  // by ID
    std::vector<std::uint16_t> free_ids_;
    std::vector<Outgoing> batch_;
    std::mt19937_64 random_;
    Outcome outcome_;
    Clock::time_point start_ = Clock::now();
    Clock::time_point last_busy_ = start_;
};

}  // namespace

Outcome run(const Plan& plan, Transport& transport, const std::atomic<bool>& stop) {
    return Run{plan, transport}.finish(stop);
}

}  // namespace graftd::bench
