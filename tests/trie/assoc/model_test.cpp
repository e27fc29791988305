// Random histories against a model, audited after every step. `--rng-seed N` explores others.
#include <map>
#include <optional>
#include <random>

#include "tests/trie/assoc/support.hpp"
#include "tests/trie/htrie/heap.hpp"

using namespace graftd::trie;
using namespace graftd::trie::test;

namespace {

using Model = std::map<std::string, const Item*>;

// Fair; constant; then with bits only in the first nibble, the last, and a few far apart.
constexpr std::array<assoc::HashFunction, 5> hashes{masked_hash<~0ULL>, masked_hash<0>, masked_hash<0x3>,
                                                    masked_hash<0xf000'0000'0000'0000>,
                                                    masked_hash<0x1000'0010'0000'0100>};

class Machine {
public:
    Machine(assoc::HashFunction hash, bool inject_failures)
        : array_{hash}, inject_failures_{inject_failures} {}

    void run(unsigned scripts) {
        for (unsigned script = 0; script < scripts; ++script) run_script(script % 80 < 55);
        Array::Edit last = array_.edit();
        last.clear();
        last.apply();
        rcu::barrier();
        CHECK(std::ranges::all_of(made_, [](const auto& item) { return item.expired(); }));
    }

    std::size_t failures = 0;
    std::size_t most_nodes = 0;

private:
    unsigned below(std::size_t limit) { return static_cast<unsigned>(random_() % limit); }

    // Keys of a few lengths that share long runs and part on either side of a word boundary.
    std::string fresh_key() {
        constexpr std::array<std::size_t, 8> lengths{0, 1, 8, 9, 9, 17, 17, 17};
        std::string key(lengths[below(lengths.size())], '\0');
        for (const std::size_t at : {7U, 8U, 16U}) {
            if (at < key.size()) key[at] = static_cast<char>(below(at + 1 == key.size() ? 256 : 2) * 0x11);
        }
        if (!key.empty() && below(12) == 0) key[below(key.size())] = static_cast<char>(below(256));
        return key;
    }

    std::string known_key() {
        return staged_.empty() ? fresh_key() : std::next(staged_.begin(), below(staged_.size()))->first;
    }

    template <typename Step>
    void attempt(const Step& step) {
        if (!inject_failures_) return step();
        failures += fail_each_allocation(step, [&](std::ptrdiff_t leaked) {
            REQUIRE(leaked == 0);
            check(edit_ ? edit_->view() : array_.writer_view(), staged_);
        });
    }

    void run_script(bool growing) {
        staged_ = live_;
        attempt([&] { edit_.emplace(array_); });
        for (unsigned steps = 1 + below(5); steps != 0; --steps) {
            const unsigned choice = below(100);
            if (choice < (growing ? 90U : 15U)) {
                insert(choice % 8 == 0 ? known_key() : fresh_key());
            } else if (growing || choice < 88) {
                erase(choice % 8 == 0 ? fresh_key() : known_key());
            } else if (choice < 99) {
                gc();
            } else {
                edit_->clear();
                staged_.clear();
            }
            check(edit_->view(), staged_);
        }
        check(array_.writer_view(), live_);

        const bool applies = below(6) != 0;
        {
            const HeapLimit none{0};
            applies ? edit_->apply() : edit_->cancel();
        }
        edit_.reset();
        if (applies) live_ = staged_;
        check(array_.writer_view(), live_);
    }

    void insert(const std::string& key) {
        const Array::Pointer item = make_item(key, below(1000));
        made_.emplace_back(item);
        attempt([&] { edit_->insert(item); });
        staged_[key] = item.get();
    }

    void erase(const std::string& key) {
        bool erased = false;
        attempt([&] { erased = edit_->erase(as_key(key)); });
        REQUIRE(erased == (staged_.erase(key) == 1));
        REQUIRE(edit_->view().find(as_key(key)) == nullptr);
    }

    // Drops a whole cluster or a scattering.
    void gc() {
        const bool by_length = below(2) == 0;
        const std::size_t length = known_key().size();
        const auto keep = [&](const Item& item) {
            return by_length ? item.key.size() != length : item.value % 4 != length % 4;
        };
        Model kept = staged_;
        std::erase_if(kept, [&](const auto& entry) { return !keep(*entry.second); });

        std::size_t removed = 0;
        attempt([&] { removed = edit_->gc(keep); });
        REQUIRE(removed == staged_.size() - kept.size());
        staged_ = kept;
    }

    void check(const Array::View& view, const Model& model) {
        most_nodes = std::max(most_nodes, must_pass_audit(view).nodes);
        std::size_t shown = 0;
        view.for_each([&](const Item&) { ++shown; });
        REQUIRE((shown == model.size() && view.size() == shown));
        REQUIRE(std::ranges::all_of(
            model, [&](const auto& entry) { return view.find(as_key(entry.first)) == entry.second; }));
    }

    Array array_;
    std::optional<Array::Edit> edit_;
    bool inject_failures_;
    std::mt19937 random_{1 + Catch::rngSeed()};
    Model live_;
    Model staged_;
    std::vector<std::weak_ptr<const Item>> made_;
};

}  // namespace

TEST_CASE("an associative array behaves as a map through any history", "[assoc][model]") {
    const std::size_t hash = GENERATE(range(std::size_t{0}, hashes.size()));
    CAPTURE(hash);
    Machine machine{hashes[hash], false};
    machine.run(160);
    CHECK(machine.most_nodes > 3);
}

TEST_CASE("a step that runs out of memory changes nothing and leaks nothing", "[assoc][model]") {
    Machine machine{hashes[GENERATE(0, 1, 4)], true};
    machine.run(80);
    CHECK(machine.failures > 500);
}
