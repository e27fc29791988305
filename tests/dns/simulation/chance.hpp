// Seeded choices. The standard distributions are avoided, since they differ from one library to the next.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <random>
#include <vector>

namespace graftd::dns::simulation {

class Chance {
public:
    explicit Chance(std::uint64_t seed) : generator_{seed} {}

    [[nodiscard]] unsigned below(std::size_t bound) { return static_cast<unsigned>(generator_() % bound); }
    [[nodiscard]] unsigned between(unsigned least, unsigned most) { return least + below(most - least + 1); }
    [[nodiscard]] bool percent(unsigned share) { return below(100) < share; }

    template <class T>
    [[nodiscard]] T one_of(std::initializer_list<T> choices) {
        return choices.begin()[below(choices.size())];
    }
    template <class T>
    [[nodiscard]] const T& among(const std::vector<T>& choices) {
        return choices[below(choices.size())];
    }

private:
    std::mt19937_64 generator_;
};

}  // namespace graftd::dns::simulation
