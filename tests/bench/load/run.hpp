// One run of load: what to ask and how fast, and what came of it.
#pragma once

#include <atomic>

#include "tests/bench/load/questions.hpp"
#include "tests/bench/load/transport.hpp"

namespace graftd::bench {

using Seconds = std::chrono::duration<double>;

enum class Order {
    walk,     // each question once
    uniform,  // at random
    zipf,     // at random, the nth question 1/n as often as the first
};

struct Plan {
    QuestionList questions;
    Order order = Order::walk;
    // Asked once each, spread evenly among the others. The run ends with the last of them.
    QuestionList one_offs;
    std::size_t one_off_percent = 0;

    Seconds duration{};
    Seconds timeout{};
    double rate = 0;         // queries a second; 0 is as fast as they are answered
    std::size_t window = 0;  // the most queries in flight
    std::uint64_t seed = 0;
    bool echo = false;  // the server is the floor, which only repeats the question
};

struct Tally {
    std::size_t sent = 0;
    std::size_t right = 0;
    std::size_t newer = 0;  // of the right ones
    std::size_t failed = 0;
    std::size_t wrong = 0;
    std::size_t lost = 0;
    std::vector<float> latencies;  // of the right ones, in microseconds
};

struct Outcome {
    Tally questions;
    Tally one_offs;
    std::size_t stray = 0;  // replies to nothing that was in flight
    Seconds elapsed{};      // until the last reply
    std::string first_fault;
};

// Asks until the plan is done or `stop` is set, then waits for what is in flight.
[[nodiscard]] Outcome run(const Plan& plan, Transport& transport, const std::atomic<bool>& stop);

}  // namespace graftd::bench
