#include "dns/policy/list_file.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include <algorithm>

#include "dns/policy/rpz.hpp"
#include "dns/text/line_reader.hpp"

namespace graftd::dns {
namespace {

using Result = std::expected<void, TextError>;

// A master file's comments begin with a semicolon, but those who keep lists are used to #.
std::string_view without_comment(std::string_view line) noexcept {
    const std::size_t hash = line.find('#');
    if (hash == 0 || hash == std::string_view::npos) return line;
    const std::string_view before = line.substr(0, hash);
    return (before.ends_with(' ') || before.ends_with('\t')) && !before.contains('"') ? before : line;
}

class ListReader {
public:
    ListReader(Input input, BuiltList& built)
        : lines_{std::move(input)}, built_{built}, counts_{built.list.summary.counts}, zone_{built.list} {}

    Result read() {
        try {
            while (const auto line = lines_.next()) {
                if (begins_markup(*line)) return fail("this is a web page or other markup, not a blocklist");
                has_text_ = has_text_ ||
                            std::ranges::any_of(*line, [](char each) { return each > ' ' && each <= '~'; });
                is_zone_ ? read_zone_line(*line) : read_list_line(*line);
            }
        } catch (const std::length_error& limit) {
            return fail(limit.what());
        }
        if (lines_.error()) return std::unexpected(*lines_.error());
        if (!lexer_.is_finished()) {
            return std::unexpected(position_of(open_lines_).error(lexer_.unfinished_cause()));
        }
        const Position file{lines_.position().file};
        if (has_local_hosts_) {
            built_.doubts.push_back(file.error(
                "this file seems to name your own hosts, which a blocklist blocks: put it in local.hosts"));
        }
        if (counts_.rules > 0) return {};
        if (counts_.unusable == 0 && has_text_) {
            built_.doubts.push_back(file.error("the list has no rules"));
            return {};
        }

        // A blank file is what a failed download leaves.
        TextError error =
            built_.examples.empty()
                ? file.error("the file is empty; a comment in it would make it a list of no rules")
                : built_.examples.front();
        error.cause = "no line is usable: " + error.cause;
        return std::unexpected(std::move(error));
    }

private:
    // Some line of a page may well look like a name.
    [[nodiscard]] bool begins_markup(std::string_view line) const noexcept {
        if (counts_.used > 0) return false;
        const std::size_t start = line.find_first_not_of(" \t");
        return start != std::string_view::npos && line[start] == '<';
    }

    // The first line that makes sense decides whether the file is a zone.
    void read_list_line(std::string_view line) {
        const OrCause<LineUse> outcome = add_list_line(built_.list, line);
        has_local_hosts_ = has_local_hosts_ || (outcome && names_a_local_host(line));
        is_zone_ = !outcome && counts_.rules == 0 && is_zone_line(without_comment(line));
        is_zone_ ? read_zone_line(line) : count(outcome, line, 1);
    }

    void read_zone_line(std::string_view line) {
        if (lexer_.is_finished() && is_comment_line(line)) return count(LineUse::ignored, line, 1);
        ++open_lines_;
        if (auto added = lexer_.add_line(without_comment(line)); !added) {
            count(std::unexpected(std::move(added.error())), line, std::exchange(open_lines_, 0));
            lexer_ = Lexer{};
        } else if (lexer_.is_finished()) {
            count(zone_.add_entry(lexer_.tokens()), line, std::exchange(open_lines_, 0));
        }
    }

    // For an entry of `size` lines, of which `line` is the last.
    void count(const OrCause<LineUse>& outcome, std::string_view line, std::size_t size) {
        if (outcome) {
            (*outcome == LineUse::used ? counts_.used : counts_.ignored) += size;
            return;
        }
        counts_.unusable += size;
        if (built_.examples.size() == max_unusable_examples) return;
        built_.examples.push_back(position_of(size).error(
            size == 1 ? fmt::format("{}: {}", excerpt(line), outcome.error()) : outcome.error()));
    }

    [[nodiscard]] Position position_of(std::size_t entry_size) const noexcept {
        return {lines_.position().file, lines_.position().line + 1 - entry_size};
    }

    [[nodiscard]] Result fail(std::string cause) const {
        return std::unexpected(lines_.position().error(std::move(cause)));
    }

    LineReader lines_;
    BuiltList& built_;
    ListCounts& counts_;
    bool has_text_ = false;
    bool has_local_hosts_ = false;
    bool is_zone_ = false;
    RpzFile zone_;
    Lexer lexer_;
    std::size_t open_lines_ = 0;  // of the zone's entry that is being read
};

}  // namespace

std::expected<BuiltList, TextError> read_list(Input input, std::string name, ListAction action,
                                              const trie::Group& group) {
    BuiltList built{StagedList{std::move(name), action, group}};
    built.list.expect_many();
    if (auto read = ListReader{std::move(input), built}.read(); !read) {
        return std::unexpected(std::move(read.error()));
    }
    built.list.finish();
    return built;
}

}  // namespace graftd::dns
