#include "tests/trie/fractal/machine.hpp"

#include <algorithm>
#include <optional>

namespace graftd::trie::test {
namespace {

class Machine {
public:
    explicit Machine(const Plan& plan)
        : plan_{plan},
          random_{plan.style, plan.seed},
          // With no retired bytes allowed, blocks are freed within the step that drops them.
          group_{{.retired_limit = 0, .may_allocate = [this](std::size_t) { return may_allocate(); }}},
          main_{group_, plan.use},
          side_{Trie::staging(group_)} {
        while (main_model_.size() < plan.initial_keys) {
            const std::string key = random_.fresh_key();
            main_.append(as_key(key), as_key(main_model_[key].emplace_back(random_.value())));
        }
    }

    void step() {
        if (main_model_.size() >= plan_.peak_keys) growing_ = false;
        if (main_model_.empty()) growing_ = true;
        switch (random_.below(40)) {
            case 0: edit(); break;
            case 1: swap(); break;
            case 2: detach_and_graft(); break;
            case 3: collect(); break;
            case 4: change_key(side_, side_model_); break;
            default: change_key(main_, main_model_);
        }
        check_state();
        check_reads();
    }

    Outcome finish() {
        main_.clear();
        side_.drain();
        group_.reclaim();
        expect(group_.memory().in_use() == 0, "nothing is left once the tries are empty");
        return outcome_;
    }

private:
    bool may_allocate() { return !allowance_ || (*allowance_)-- > 0; }

    // Runs `operation` to success, and checks that each failure on the way changed nothing.
    template <typename Operation>
    void attempt(const Writer& writer, const Model& model, const Operation& operation) {
        for (long allowed = 0;; ++allowed) {
            if (plan_.fail_allocations) allowance_ = allowed;
            try {
                operation();
                allowance_.reset();
                return;
            } catch (const std::bad_alloc&) {
                allowance_.reset();
                ++outcome_.failures_injected;
                expect(contents(writer.writer_view()) == model, "a failed change changes nothing");
                check_state();
            }
        }
    }

    void change_key(Writer& writer, Model& model) {
        const bool add = random_.below(8) < (growing_ ? 7U : 1U);
        const std::string key = add || random_.below(8) == 0 ? random_.key(model) : random_.stored_key(model);
        Values next = model.contains(key) ? model.at(key) : Values{};
        const Chain chain = writer.writer_view().find(as_key(key));
        std::vector<const Leaf*> addresses;
        for (const Leaf& leaf : chain) addresses.push_back(&leaf);

        if (add) {
            add_value(writer, model, key, next, addresses);
        } else {
            erase_value(writer, model, key, next, addresses);
        }
        const auto address = [](const Leaf& leaf) { return &leaf; };
        expect(std::ranges::equal(writer.writer_view().find(as_key(key)), addresses, {}, address),
               "leaves keep their addresses");
        model[key] = next;
        if (next.empty()) model.erase(key);
    }

    void add_value(Writer& writer, const Model& model, const std::string& text, Values& next,
                   std::vector<const Leaf*>& addresses) {
        const Key key = as_key(text);
        const std::string value = random_.value();
        const std::size_t choice = random_.below(6);
        if (choice == 0) {
            attempt(writer, model, [&] { addresses = {&writer.assign(key, as_key(value))}; });
            next = {value};
        } else if (choice == 1) {
            next.resize(random_.below(10) == 0 ? 20 : random_.below(4));
            std::vector<Value> values;
            for (std::string& each : next) values.emplace_back(as_key(each = random_.value()));
            attempt(writer, model, [&] { writer.assign(key, values); });
            addresses.clear();
            for (const Leaf& leaf : writer.writer_view().find(key)) addresses.push_back(&leaf);
        } else if (choice == 2) {
            const Leaf* added = nullptr;
            attempt(writer, model, [&] { added = writer.insert(key, as_key(value)); });
            expect((added != nullptr) == next.empty(), "insert adds only an absent key");
            if (added == nullptr) return;
            addresses = {added};
            next = {value};
        } else if (choice == 3 && !next.empty()) {
            const std::size_t index = random_.below(next.size());
            const Leaf*& leaf = addresses[index];
            attempt(writer, model, [&] { leaf = writer.replace(key, *leaf, as_key(value)); });
            next[index] = value;
        } else {
            attempt(writer, model, [&] { addresses.push_back(&writer.append(key, as_key(value))); });
            next.push_back(value);
        }
    }

    void erase_value(Writer& writer, const Model& model, const std::string& text, Values& next,
                     std::vector<const Leaf*>& addresses) {
        const Key key = as_key(text);
        if (!next.empty() && random_.below(3) == 0) {
            const auto index = static_cast<std::ptrdiff_t>(random_.below(next.size()));
            attempt(writer, model, [&] { expect(writer.erase(key, *addresses[index]), "a leaf is erased"); });
            next.erase(next.begin() + index);
            addresses.erase(addresses.begin() + index);
        } else {
            attempt(writer, model, [&] { expect(writer.erase(key) != next.empty(), "erase reports a key"); });
            next.clear();
            addresses.clear();
        }
    }

    void edit() {
        const rcu::ReadGuard guard;
        const View before = main_.view(guard);
        const Model model_before = main_model_;
        Model draft = main_model_;
        Edit script{main_};
        editing_ = true;
        for (std::size_t count = random_.below(12); count > 0; --count) change_key(script, draft);
        editing_ = false;
        expect(contents(script.writer_view()) == draft, "an edit shows its own changes");
        expect(contents(main_.view(guard)) == main_model_, "an open edit is invisible");

        allowance_ = 0;
        if (random_.below(3) == 0) {
            script.cancel();
        } else {
            script.apply();
            main_model_ = draft;
        }
        expect(allowance_ == 0, "apply and cancel do not allocate");
        allowance_.reset();
        if (plan_.use == Trie::Use::live)
            expect(contents(before) == model_before, "a view keeps its version");
    }

    // Short prefixes are rare, or the trie would never grow.
    std::string graft_point() {
        const std::string key = random_.key(main_model_);
        return random_.below(8) == 0 ? key.substr(0, random_.below(key.size() + 1)) : key;
    }

    static bool fits(const std::string& prefix, const Model& model) {
        return std::ranges::all_of(
            model, [&](const auto& entry) { return prefix.size() + entry.first.size() <= max_key_size; });
    }

    void replace_below(const std::string& prefix, const Model& part) {
        std::erase_if(main_model_, [&](const auto& entry) { return entry.first.starts_with(prefix); });
        for (const auto& [key, values] : part) main_model_[prefix + key] = values;
    }

    void swap() {
        const std::string prefix = graft_point();
        const bool plain = random_.below(2) == 0;
        const Model outgoing = below(main_model_, prefix);
        std::expected<void, GraftError> result;
        attempt(main_, main_model_, [&] {
            result = plain ? main_.graft(as_key(prefix), side_) : main_.graft_swap(as_key(prefix), side_);
        });
        if (!fits(prefix, side_model_)) {
            expect(!result && result.error() == GraftError::key_too_long, "overlong keys are refused");
        } else if (plain && !outgoing.empty()) {
            expect(!result && result.error() == GraftError::occupied, "an occupied point is refused");
        } else {
            expect(result.has_value(), "a graft succeeds");
            replace_below(prefix, std::exchange(side_model_, outgoing));
        }
    }

    void detach_and_graft() {
        const std::string prefix = graft_point();
        side_.drain();
        side_model_.clear();
        attempt(main_, main_model_, [&] { side_ = main_.detach(as_key(prefix)).value(); });
        side_model_ = below(main_model_, prefix);
        replace_below(prefix, {});
        check_state();
        if (random_.below(4) == 0) return;
        attempt(main_, main_model_,
                [&] { expect(main_.graft(as_key(prefix), side_).has_value(), "regraft"); });
        replace_below(prefix, std::exchange(side_model_, {}));
    }

    // One key a slice, so that a failed slice has changed nothing.
    void collect() {
        const auto unwanted = [](std::string_view value) { return value.size() % 3 == 0; };
        for (std::size_t slices = random_.below(4); slices > 0; --slices) {
            const auto entry = main_model_.lower_bound(std::string{as_text(hand_)});
            Collected collected;
            attempt(main_, main_model_, [&] {
                collected = main_.collect(
                    hand_, 1, [&](Key, const Leaf& leaf) { return unwanted(as_text(leaf.value())); });
            });
            const bool any = entry != main_model_.end();
            expect(collected.keys_seen == (any ? 1 : 0), "a slice sees the key at the hand");
            expect(collected.finished == (!any || std::next(entry) == main_model_.end()), "a round ends");
            if (!any) continue;
            expect(collected.leaves_erased == std::erase_if(entry->second, unwanted), "a slice erases");
            if (entry->second.empty()) main_model_.erase(entry);
        }
    }

    void check_state() {
        Census census;
        check_structure(main_.writer_view(), census);
        check_structure(side_.writer_view(), census);
        for (const auto& [kind, count] : census.kinds) outcome_.kinds_seen[kind] += count;
        expect(contents(main_.writer_view()) == main_model_, "the trie holds what the model does");
        expect(contents(side_.writer_view()) == side_model_, "the staging trie holds what its model does");
        const GroupMemory memory = group_.memory();
        expect(editing_ || (memory.nodes == census.node_bytes && memory.leaves == census.leaf_bytes),
               "every live byte is reachable, and counted");
    }

    void check_reads() {
        const rcu::ReadGuard guard;
        const View view = main_.view(guard);
        const std::string key = random_.key(main_model_);
        check_lookups(view, main_model_, key);

        const std::size_t cut = random_.below(key.size() + 1);
        const Model part = below(main_model_, key.substr(0, cut));
        const View part_view = view.below(as_key(key).first(cut));
        expect(part_view.empty() == part.empty(), "a view is empty if nothing is below its prefix");
        check_lookups(part_view, part, key.substr(cut));
    }

    Plan plan_;
    Generator random_;
    std::optional<long> allowance_;
    Group group_;
    Trie main_;
    Trie side_;
    Model main_model_;
    Model side_model_;
    Hand hand_;
    bool growing_ = true;
    bool editing_ = false;
    Outcome outcome_;
};

}  // namespace

Outcome run(const Plan& plan) {
    Machine machine{plan};
    for (std::size_t step = 0; step < plan.steps; ++step) {
        try {
            machine.step();
        } catch (const std::runtime_error& error) {
            throw std::runtime_error{"step " + std::to_string(step) + ": it does not hold that " +
                                     error.what()};
        }
    }
    return machine.finish();
}

}  // namespace graftd::trie::test
