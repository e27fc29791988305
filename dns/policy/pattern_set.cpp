#include "dns/policy/pattern_set.hpp"

#include <fmt/core.h>
#include <re2/filtered_re2.h>
#include <re2/re2.h>
#include <re2/set.h>

#include <algorithm>
#include <bitset>
#include <cstring>
#include <numeric>
#include <unordered_map>

namespace graftd::dns {
namespace {

using Piece = std::uint32_t;
constexpr std::size_t piece_size = sizeof(Piece);
constexpr unsigned piece_hash_bits = 17;
constexpr std::int64_t memory_for_one = std::int64_t{512} << 10;
constexpr std::int64_t memory_for_set = std::int64_t{32} << 20;

RE2::Options options_with(std::int64_t memory) {
    RE2::Options options{RE2::Latin1};
    options.set_case_sensitive(false);
    options.set_never_capture(true);
    options.set_dot_nl(true);
    options.set_log_errors(false);
    options.set_max_mem(memory);
    return options;
}

Piece piece_at(const char* text) noexcept {
    Piece piece = 0;
    std::memcpy(&piece, text, piece_size);
    return piece;
}

std::size_t hash_of_piece(Piece piece) noexcept {
    return piece * Piece{0x9e3779b1} >> (32 - piece_hash_bits);
}

// Texts of which every matching name has one, as long as can be. None if there are no such texts.
std::vector<std::string> needed_literals(const Pattern& pattern) {
    if (pattern.is_inverted) return {};
    re2::FilteredRE2 filter{piece_size};
    int id = 0;
    if (filter.Add(pattern.regex, options_with(memory_for_one), &id) != RE2::NoError) return {};
    std::vector<std::string> literals;
    filter.Compile(&literals);

    std::vector<int> present;
    const auto may_match = [&] {
        std::vector<int> candidates;
        filter.AllPotentials(present, &candidates);
        return !candidates.empty();
    };
    if (may_match()) return {};
    std::vector<int> shortest_first(literals.size());
    std::iota(shortest_first.begin(), shortest_first.end(), 0);
    std::ranges::stable_sort(shortest_first, {}, [&](int index) { return literals[index].size(); });
    std::vector<std::string> needed;
    for (const int index : shortest_first) {
        present.push_back(index);
        if (!may_match()) continue;
        present.pop_back();
        if (literals[index].size() < piece_size) return {};
        needed.push_back(literals[index]);
    }
    return needed;
}

std::size_t write_plainly(NameView name, std::span<char, max_name_size> text) noexcept {
    std::size_t size = 0;
    for (; !name.is_root(); name = name.parent()) {
        if (size > 0) text[size++] = '.';
        for (const std::uint8_t byte : name.first_label()) text[size++] = static_cast<char>(fold_case(byte));
    }
    return size;
}

}  // namespace

struct PatternSet::Compiled {
    struct Literal {
        Piece piece;
        std::size_t offset;  // of the piece
        std::string text;
        std::size_t pattern;
    };

    explicit Compiled(std::vector<Pattern> all);
    void add_literal(std::string text, std::size_t pattern, std::unordered_map<Piece, std::size_t>& uses);

    std::vector<Pattern> patterns;
    std::vector<std::unique_ptr<RE2>> programs;
    std::bitset<std::size_t{1} << piece_hash_bits> pieces;
    std::vector<Literal> literals;  // in the order of their pieces
    std::optional<RE2::Set> set;
    std::vector<std::size_t> in_set;
    std::vector<std::size_t> tried_singly;
};

PatternSet::Compiled::Compiled(std::vector<Pattern> all) : patterns{std::move(all)} {
    std::unordered_map<Piece, std::size_t> uses;
    set.emplace(options_with(memory_for_set), RE2::UNANCHORED);
    for (std::size_t index = 0; index < patterns.size(); ++index) {
        const Pattern& pattern = patterns[index];
        programs.push_back(std::make_unique<RE2>(pattern.regex, options_with(memory_for_one)));
        std::vector<std::string> needed = needed_literals(pattern);
        if (needed.empty())
            (!pattern.is_inverted && set->Add(pattern.regex, nullptr) >= 0 ? in_set : tried_singly)
                .push_back(index);
        for (std::string& text : needed) add_literal(std::move(text), index, uses);
    }
    std::ranges::stable_sort(literals, {}, &Literal::piece);
    if (!in_set.empty() && set->Compile()) return;
    set.reset();
    tried_singly.insert(tried_singly.end(), in_set.begin(), in_set.end());
}

// A piece with a dot is likely to be part of ".com" or "www.".
void PatternSet::Compiled::add_literal(std::string text, std::size_t pattern,
                                       std::unordered_map<Piece, std::size_t>& uses) {
    const auto cost_at = [&](std::size_t offset) {
        return std::pair{std::string_view{text}.substr(offset, piece_size).contains('.'),
                         uses[piece_at(&text[offset])]};
    };
    std::size_t best = 0;
    for (std::size_t offset = 1; offset + piece_size <= text.size(); ++offset) {
        if (cost_at(offset) < cost_at(best)) best = offset;
    }
    const Piece piece = piece_at(&text[best]);
    ++uses[piece];
    pieces.set(hash_of_piece(piece));
    literals.push_back({piece, best, std::move(text), pattern});
}

OrCause<> PatternSet::check(const Pattern& pattern) {
    const RE2 program{pattern.regex, options_with(memory_for_one)};
    if (!program.ok()) return std::unexpected("bad regular expression: " + printable(program.error()));
    if (program.ProgramSize() <= max_program_size) return {};
    return std::unexpected(fmt::format("the pattern is over the limit of {} instructions", max_program_size));
}

PatternSet::PatternSet(std::vector<Pattern> patterns)
    : compiled_{std::make_unique<Compiled>(std::move(patterns))} {}

PatternSet::~PatternSet() = default;

const Pattern* PatternSet::match(NameView name, RrType type) const noexcept {
    const Compiled& all = *compiled_;
    std::array<char, max_name_size> letters;
    const std::string_view text{letters.data(), write_plainly(name, letters)};
    const Pattern* best = nullptr;
    const auto try_pattern = [&](std::size_t index) {
        const Pattern& pattern = all.patterns[index];
        if ((best != nullptr && best->strength() >= pattern.strength()) || !pattern.is_for(name, type))
            return;
        if (RE2::PartialMatch({text.data(), text.size()}, *all.programs[index]) != pattern.is_inverted)
            best = &pattern;
    };
    try {
        for (std::size_t at = 0; at + piece_size <= text.size(); ++at) {
            const Piece piece = piece_at(&text[at]);
            if (!all.pieces[hash_of_piece(piece)]) continue;
            for (const Compiled::Literal& literal :
                 std::ranges::equal_range(all.literals, piece, {}, &Compiled::Literal::piece)) {
                if (at >= literal.offset && text.substr(at - literal.offset).starts_with(literal.text))
                    try_pattern(literal.pattern);
            }
        }
        RE2::Set::ErrorInfo outcome{};
        if (all.set && (all.set->Match({text.data(), text.size()}, nullptr, &outcome) ||
                        outcome.kind != RE2::Set::kNoError)) {
            // Asking which of them match takes memory, so that waits until one is known to.
            if (std::vector<int> found; all.set->Match({text.data(), text.size()}, &found)) {
                std::ranges::sort(found);
                for (const int index : found) try_pattern(all.in_set[static_cast<std::size_t>(index)]);
            } else {
                std::ranges::for_each(all.in_set, try_pattern);
            }
        }
        std::ranges::for_each(all.tried_singly, try_pattern);
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): RE2 builds its automata as it goes
    }
    return best;
}

}  // namespace graftd::dns
