#include "tests/bench/trie/workload.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <numeric>
#include <random>
#include <unordered_set>

namespace graftd::bench {
namespace {

constexpr std::size_t max_name_size = 255;
constexpr std::size_t max_hits = 500'000;
constexpr std::size_t max_other_queries = 100'000;
constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyz";

std::string key_of(std::string_view name) {
    if (name.ends_with('.')) name.remove_suffix(1);
    std::string key;
    for (std::size_t dot = name.rfind('.'); dot != std::string_view::npos; dot = name.rfind('.')) {
        key.append(name.substr(dot + 1)).push_back('.');
        name = name.substr(0, dot);
    }
    key.append(name).push_back('.');
    return key;
}

Queries pack(const std::vector<std::string>& keys, std::uint64_t expected_sum) {
    Queries queries{.expected_sum = expected_sum};
    for (const std::string& key : keys) {
        queries.text.insert(queries.text.end(), key.c_str(), key.c_str() + key.size() + 1);
    }
    const char* next = queries.text.data();
    for (const std::string& key : keys) {
        queries.keys.emplace_back(next, key.size());
        next += key.size() + 1;
    }
    return queries;
}

std::string random_label(std::mt19937& random, std::size_t size) {
    std::string label(size, ' ');
    std::ranges::generate(label, [&] { return letters[random() % letters.size()]; });
    return label;
}

std::string near_miss(std::string key, const std::unordered_set<std::string_view>& stored,
                      std::mt19937& random) {
    const std::size_t host = std::string_view{key}.substr(0, key.size() - 1).rfind('.') + 1;
    const std::size_t place = host + random() % std::max<std::size_t>(1, key.size() - 1 - host);
    key[place] = random_label(random, 1).front();
    while (stored.contains(key)) key.insert(place, random_label(random, 1));
    return key;
}

}  // namespace

std::expected<std::vector<std::string>, std::string> read_names(const std::string& path) {
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    constexpr const char* blanks = " \t\r";
    std::ifstream file{path};
    if (!file) return std::unexpected{fmt::format("{}: {}", path, std::strerror(errno))};
    std::vector<std::string> names;
    std::string line;
    for (std::size_t number = 1; names.size() < max_names && std::getline(file, line); ++number) {
        if (line.starts_with(byte_order_mark)) line.erase(0, byte_order_mark.size());
        line.erase(line.find_last_not_of(blanks) + 1).erase(0, line.find_first_not_of(blanks));
        if (line.empty() || line.starts_with('#')) continue;
        if (line.size() > max_name_size || line.contains('\0')) {
            return std::unexpected{
                fmt::format("{}:{}: not a host name (is the file compressed?)", path, number)};
        }
        names.push_back(line);
    }
    if (names.empty()) return std::unexpected{path + ": holds no names"};
    return names;
}

std::vector<std::string> invent_names(std::size_t count) {
    constexpr std::array top_levels{"com", "com", "com", "net", "org", "io", "de", "co.uk"};
    constexpr std::size_t names_per_domain = 4;
    std::mt19937 random;
    std::vector<std::string> names;
    while (names.size() < count) {
        const std::string domain =
            random_label(random, 5 + random() % 8) + '.' + top_levels[random() % top_levels.size()];
        names.push_back(domain);
        while (names.size() < count && random() % names_per_domain != 0) {
            names.push_back(random_label(random, 2 + random() % 8) + '.' + domain);
        }
    }
    return names;
}

Workload make_workload(const std::vector<std::string>& names) {
    Workload work;
    std::ranges::transform(names, std::back_inserter(work.keys), key_of);
    std::ranges::sort(work.keys);
    work.keys.erase(std::ranges::unique(work.keys).begin(), work.keys.end());
    std::mt19937 random;
    std::ranges::shuffle(work.keys, random);

    std::vector<std::size_t> order(work.keys.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::shuffle(order, random);
    order.resize(std::min(order.size(), max_hits));

    const std::unordered_set<std::string_view> stored(work.keys.begin(), work.keys.end());
    std::vector<std::string> hits;
    std::vector<std::string> misses;
    std::vector<std::string> descendants;
    std::uint64_t hit_sum = 0;
    std::uint64_t ancestor_sum = 0;
    for (const std::size_t index : order) {
        const std::string& key = work.keys[index];
        hit_sum += index + 1;
        hits.push_back(key);
        if (misses.size() == max_other_queries) continue;
        ancestor_sum += index + 1;
        misses.push_back(near_miss(key, stored, random));
        std::string descendant = key + random_label(random, 3) + '.';
        while (stored.contains(descendant)) descendant.insert(key.size(), random_label(random, 1));
        descendants.push_back(descendant);
    }
    work.hits = pack(hits, hit_sum);
    work.misses = pack(misses, 0);
    work.descendants = pack(descendants, ancestor_sum);
    return work;
}

}  // namespace graftd::bench
