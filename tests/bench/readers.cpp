// Drives readers' engines without sockets, so that every core is theirs. Prints misses and hits a second.
#include <fmt/core.h>

#include <algorithm>
#include <barrier>
#include <list>
#include <thread>

#include "daemon/system/block_cache.hpp"
#include "daemon/system/clock.hpp"
#include "dns/engine/engine.hpp"
#include "dns/engine/shared.hpp"
#include "dns/text/record_syntax.hpp"
#include "dns/wire/message_writer.hpp"

namespace graftd::bench {
namespace {

using namespace dns;

constexpr std::size_t rounds_of_hits = 10;
constexpr std::size_t share_size = 1024;
constexpr auto answer_record =
    std::to_array<std::uint8_t>({0xc0, 12, 0, 1, 0, 1, 0, 1, 0, 0, 0, 4, 192, 0, 2, 1});

// A forwarder that has an address for every name, and is never late.
class PromptForwarder final : public Network {
public:
    std::unique_ptr<Operation> send(const Network::Request& request, Listener& listener) override {
        const std::size_t question_end =
            Header::size + NameView::at(&request.message[Header::size]).size() + 4;
        Buffer reply{request.message.begin(),
                     request.message.begin() + static_cast<std::ptrdiff_t>(question_end)};
        Header header = Header::of(reply);
        header.set(Flag::qr);
        header.set(Flag::ra);
        store_u16(&reply[2], header.bits);
        store_u16(&reply[6], 1);   // ANCOUNT
        store_u16(&reply[10], 0);  // ARCOUNT
        append(reply, answer_record);
        due_.emplace_back(&listener, std::move(reply));
        return std::make_unique<Operation>();
    }
    std::unique_ptr<Operation> after(Duration /*delay*/, std::function<void()> /*action*/) override {
        return std::make_unique<Operation>();
    }

    void reply_to_all() {
        for (; !due_.empty(); due_.pop_front()) {
            const auto& [listener, reply] = due_.front();
            if (!listener->accept(reply)) throw std::runtime_error{"a reply was not accepted"};
            listener->finish({});
        }
    }

private:
    std::list<std::pair<Listener*, Buffer>> due_;
};

class Reader {
public:
    explicit Reader(Shared& shared) : engine_{shared, forwarder_} {}

    // Returns how many were hits.
    std::size_t ask(std::span<const Buffer> queries) {
        const Client client{{IpAddress::parse("127.0.0.1").value(), 4000}};
        std::size_t hits = 0;
        std::size_t right = 0;
        const auto check = [&](Bytes reply) {
            right += std::ranges::equal(reply.last(4), Bytes{answer_record}.last(4));
        };
        for (std::size_t first = 0; first < queries.size(); first += Engine::max_batch) {
            const auto batch =
                std::span{requests_}.first(std::min(Engine::max_batch, queries.size() - first));
            for (std::size_t i = 0; i < batch.size(); ++i)
                batch[i] = {queries[first + i], client, buffers_[i]};
            engine_.answer(batch);
            for (const Request& request : batch) {
                if (request.action == Request::Action::resolve) {
                    engine_.resolve(request.message, client, check);
                } else if (request.action == Request::Action::reply) {
                    check(request.buffer.first(request.reply_size));
                    ++hits;
                }
            }
            forwarder_.reply_to_all();
        }
        if (right != queries.size()) throw std::runtime_error{"an answer is wrong or missing"};
        return hits;
    }

private:
    daemon::BlockCache blocks_;
    PromptForwarder forwarder_;
    Engine engine_;
    std::array<Request, Engine::max_batch> requests_;
    std::array<std::array<std::uint8_t, edns_udp_size>, Engine::max_batch> buffers_{};
};

std::vector<Buffer> make_queries(std::size_t count) {
    std::vector<Buffer> queries;
    for (std::size_t number = 0; number < count; ++number) {
        const std::size_t mixed = number * 2'654'435'761 % (std::size_t{1} << 32);
        const Name name = parse_name(fmt::format("h{}.d{}.com.", mixed, mixed % 4000), {}).value();
        Header header;
        header.set(Flag::rd);
        Buffer& wire = queries.emplace_back(Header::size + name.size() + 4);
        MessageWriter{wire, header}.add_question(name, RrType::a);
    }
    return queries;
}

void measure(std::size_t readers, std::size_t wanted_names) {
    const std::size_t names = std::max(wanted_names / share_size, std::size_t{1}) * share_size;
    Settings settings{.allow = {Subnet::parse("127.0.0.0/8").value()}};
    settings.resolver.validate = false;
    settings.resolver.routes = {{.servers = {{{IpAddress::parse("192.0.2.53").value(), 53}}}}};
    const daemon::SystemClock clock;
    Shared shared{settings, clock, {}, {}};
    const std::jthread writer{[&](const std::stop_token& stop) {
        shared.writer.take();
        while (!stop.stop_requested())
            std::this_thread::sleep_for(std::min<Duration>(shared.maintain(), std::chrono::milliseconds{4}));
    }};

    const std::vector<Buffer> queries = make_queries(names);
    std::vector<Instant> times;
    // The writer slows one core more than the other, so each reader takes more work as it is ready for it.
    std::atomic<std::size_t> next = 0;
    std::size_t stored = 0;
    std::barrier phase{static_cast<std::ptrdiff_t>(readers), [&]() noexcept {
                           times.push_back(clock.now());
                           next = 0;
                           if (times.size() == 2) stored = shared.cache.statistics().stored;
                       }};
    const auto for_each_share = [&](std::size_t rounds, const auto& ask) {
        for (std::size_t first = 0; (first = next.fetch_add(share_size)) < rounds * names;)
            ask(std::span{queries}.subspan(first % names, share_size));
    };
    const auto read = [&] {
        Reader reader{shared};
        const auto ask = std::bind_front(&Reader::ask, &reader);
        phase.arrive_and_wait();
        for_each_share(1, ask);
        while (shared.cache.statistics().queued > 0)
            std::this_thread::sleep_for(std::chrono::milliseconds{1});
        phase.arrive_and_wait();
        for_each_share(1, [&](std::span<const Buffer> share) {
            while (reader.ask(share) < share.size()) {
            }
        });
        phase.arrive_and_wait();
        for_each_share(rounds_of_hits, ask);
        phase.arrive_and_wait();
    };
    {
        std::vector<std::jthread> threads;
        threads.reserve(readers);
        for (std::size_t index = 0; index < readers; ++index) threads.emplace_back(read);
    }
    const auto rate = [&](std::size_t count, std::size_t end) {
        return static_cast<double>(count) /
               std::chrono::duration<double>(times[end] - times[end - 1]).count();
    };
    fmt::print("{:.0f} {:.0f}\n", rate(stored, 1), rate(names * rounds_of_hits, 3));
}

}  // namespace
}  // namespace graftd::bench

int main(int argc, char** argv) try {
    if (argc != 3) throw std::invalid_argument{"usage: bench-readers READERS NAMES"};
    graftd::bench::measure(std::stoul(argv[1]), std::stoul(argv[2]));
    return 0;
} catch (const std::exception& error) {
    fmt::print(stderr, "bench-readers: {}\n", error.what());
    return 1;
}
