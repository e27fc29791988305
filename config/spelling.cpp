#include "config/spelling.hpp"

#include <algorithm>
#include <vector>

#include "dns/wire/bytes.hpp"

namespace graftd::config {
namespace {

constexpr std::size_t longest_word = 64;
constexpr std::size_t shortest_stem = 3;

bool alike(char left, char right) noexcept {
    const auto plain = [](char character) { return dns::fold_case(character == '_' ? '-' : character); };
    return plain(left) == plain(right);
}

}  // namespace

// The optimal string alignment distance.
std::size_t spelling_distance(std::string_view left, std::string_view right) {
    std::vector cost(left.size() + 1, std::vector<std::size_t>(right.size() + 1));
    for (std::size_t i = 0; i <= left.size(); ++i) {
        for (std::size_t j = 0; j <= right.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const std::size_t change = alike(left[i - 1], right[j - 1]) ? 0 : 1;
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change});
            if (i > 1 && j > 1 && alike(left[i - 1], right[j - 2]) && alike(left[i - 2], right[j - 1])) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[left.size()][right.size()];
}

std::optional<std::string_view> nearest_spelling(std::string_view word,
                                                 std::span<const std::string_view> choices) {
    word = word.substr(0, longest_word);
    std::optional<std::string_view> nearest;
    std::size_t least = longest_word;
    for (const std::string_view choice : choices) {
        const std::size_t distance = spelling_distance(word, choice);
        const bool shares_stem =
            word.size() >= shortest_stem && (word.contains(choice) || choice.contains(word));
        const bool close = shares_stem || distance <= std::max<std::size_t>(1, word.size() / 3);
        if (close && distance < least) {
            nearest = choice;
            least = distance;
        }
    }
    return nearest;
}

}  // namespace graftd::config
