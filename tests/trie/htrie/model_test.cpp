// Random histories against a model, audited after every step. `--rng-seed N` explores others.
#include <random>
#include <set>

#include "tests/trie/htrie/support.hpp"

using namespace graftd::trie;
using namespace graftd::trie::test;
using htrie::Refusal;

namespace {

using Model = std::set<std::pair<Id, std::uint32_t>>;

template <typename Record>
class Machine {
public:
    Machine(htrie::Options options, Id keys, bool inject_failures)
        : trie_{must_open<Record>(with_injection(std::move(options)))},
          keys_{keys},
          inject_failures_{inject_failures} {}

    void run(unsigned steps) {
        for (unsigned step = 0; step < steps; ++step) {
            const bool growing = step < steps * 3 / 4;
            mutate(below(keys_), growing ? below(25) : 17 + below(12));
            check();
            check_key(below(keys_));
        }
    }

    std::set<Refusal> refusals;
    std::size_t failures = 0;
    std::size_t most_nodes = 0;

private:
    htrie::Options with_injection(htrie::Options options) {
        options.may_allocate = [this] {
            if (!allowance_) return true;
            if (*allowance_ == 0) {
                ran_out_ = true;
                return false;
            }
            --*allowance_;
            return true;
        };
        return options;
    }

    std::uint32_t below(std::uint32_t limit) { return static_cast<std::uint32_t>(random_() % limit); }

    void mutate(Id key, unsigned choice) {
        if (choice < 8) return assign(key);
        if (choice < 14) return update(key);
        if (choice < 20) return append(key);
        if (choice < 22) return append(key % 2);
        if (choice == 22) return renew_handle();
        if (choice == 23) return sweep();
        if (choice < 28) return erase(key);
        erase_if();
    }

    // Fails the operation's first allocation, then its second, and so on until it gets through.
    template <typename Operation>
    auto attempt(const Operation& operation) {
        for (std::size_t allowed = 0; inject_failures_; ++allowed) {
            allowance_ = allowed;
            ran_out_ = false;
            auto result = operation();
            allowance_.reset();
            if (!ran_out_) return result;
            REQUIRE((!result && result.error() == Refusal::no_memory));
            ++failures;
            check();
        }
        return operation();
    }

    bool accepted(const std::expected<void, Refusal>& result, bool adds) {
        if (result) return true;
        refusals.insert(result.error());
        REQUIRE(adds);
        REQUIRE(result.error() != Refusal::no_memory);
        if (result.error() == Refusal::full) REQUIRE(model_.size() == trie_.capacity());
        return false;
    }

    void assign(Id key) {
        const auto old = handle_->find(key);
        const Record record{key, ++serial_};
        if (!accepted(attempt([&] { return handle_->assign(key, record); }), !old)) return;
        if (old) model_.erase({key, old->value()});
        model_.emplace(key, serial_);
    }

    void update(Id key) {
        const bool declines = below(4) == 0;
        const Record record{key, ++serial_};
        std::optional<Record> old;
        const auto result = attempt([&] {
            return handle_->update(key, [&](const std::optional<Record>& current) {
                old = current;
                return declines ? std::nullopt : std::optional{record};
            });
        });
        REQUIRE(old.has_value() == !of_key(key).empty());
        if (!accepted(result, !old && !declines) || declines) return;
        if (old) REQUIRE(model_.erase({key, old->value()}) == 1);
        model_.emplace(key, serial_);
    }

    void append(Id key) {
        const Record record{key, ++serial_};
        if (accepted(attempt([&] { return handle_->append(key, record); }), true)) {
            model_.emplace(key, serial_);
        }
    }

    void erase(Id key) {
        const auto erased = attempt([&] { return handle_->erase(key); });
        REQUIRE(erased.value() == std::erase_if(model_, [&](const auto& e) { return e.first == key; }));
    }

    void erase_if() {
        const std::uint32_t residue = below(5);
        const auto doomed = [&](Id, const Record& record) { return record.value() % 5 == residue; };
        std::size_t erased = 0;
        if (inject_failures_) {
            allowance_ = below(8);
            erased += handle_->erase_if(doomed);
            allowance_.reset();
            REQUIRE(must_pass_audit(trie_).entries == model_.size() - erased);
        }
        erased += handle_->erase_if(doomed);
        REQUIRE(erased == std::erase_if(model_, [&](const auto& e) { return e.second % 5 == residue; }));
    }

    void sweep() {
        Model doomed;
        const std::size_t erased = handle_->erase_if(sweep_, 1, [&](Id key, const Record& record) {
            return record.value() % 7 == 0 && doomed.emplace(key, record.value()).second;
        });
        REQUIRE(erased == std::erase_if(model_, [&](const auto& e) { return doomed.contains(e); }));
    }

    void renew_handle() { handle_ = trie_.handle().value(); }

    [[nodiscard]] Model of_key(Id key) const {
        return {model_.lower_bound({key, 0}), model_.lower_bound({key + 1, 0})};
    }

    void check() {
        const htrie::Census census = must_pass_audit(trie_);
        most_nodes = std::max(most_nodes, census.nodes);
        std::vector<bool> seen(serial_ + 1);
        std::size_t matches = 0;
        handle_->for_each([&](Id key, const Record& record) {
            if (!record.is_whole(key) || !model_.contains({key, record.value()})) FAIL("a stray entry");
            if (seen[record.value()]) FAIL("an entry was shown twice");
            seen[record.value()] = true;
            ++matches;
        });
        REQUIRE((matches == model_.size() && census.entries == matches && trie_.size() == matches));
    }

    void check_key(Id key) {
        const Model expected = of_key(key);
        Model listed;
        handle_->for_each(key, [&](Id same, const Record& record) { listed.emplace(same, record.value()); });
        REQUIRE((listed == expected));
        const auto found = handle_->find(key);
        REQUIRE((found ? expected.contains({key, found->value()}) : expected.empty()));
    }

    std::optional<std::size_t> allowance_;
    bool ran_out_ = false;
    HTrie<Id, Record> trie_;
    std::optional<typename HTrie<Id, Record>::Handle> handle_ = trie_.handle();
    Id keys_;
    bool inject_failures_;
    std::mt19937 random_{1 + Catch::rngSeed()};
    std::uint32_t serial_ = 0;
    htrie::Sweep sweep_;
    Model model_;
};

}  // namespace

TEMPLATE_TEST_CASE("an HTrie behaves as a multimap through any history", "[htrie][model]", Small, Large) {
    SECTION("with a fair hash") {
        Machine<TestType> machine{small_options(fair_hash), 1000, false};
        machine.run(700);
        CHECK(machine.most_nodes > 0);
    }
    SECTION("with a poor hash") {
        Machine<TestType> machine{small_options(poor_hash), 1000, false};
        machine.run(600);
        CHECK(machine.most_nodes > 2);
    }
    SECTION("with one hash for every key") {
        Machine<TestType> machine{small_options(constant_hash), 1000, false};
        machine.run(500);
        CHECK(machine.refusals.contains(Refusal::crowded));
        CHECK(machine.most_nodes == 2);
    }
    SECTION("at its capacity") {
        const std::size_t kibibytes = HTrie<Id, TestType>::in_place ? 25 : 33;
        Machine<TestType> machine{{.memory = kibibytes << 10, .handles = 2, .hash = fair_hash}, 1000, false};
        machine.run(500);
        CHECK(machine.refusals.contains(Refusal::full));
    }
}

TEMPLATE_TEST_CASE("a block that cannot be had changes nothing and leaks nothing", "[htrie][model]", Small,
                   Large) {
    Machine<TestType> machine{small_options(GENERATE(&fair_hash, &poor_hash)), 1000, true};
    machine.run(350);
    CHECK(machine.failures > 200);
    CHECK(machine.most_nodes > 0);
}
