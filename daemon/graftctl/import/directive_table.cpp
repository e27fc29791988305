#include "daemon/graftctl/import/directive_table.hpp"

#include <fmt/core.h>

#include "config/spelling.hpp"
#include "daemon/graftctl/import/values.hpp"

namespace graftd::daemon::importer {
namespace {

template <class T>
dns::OrCause<> verdict_of(const dns::OrCause<T>& value) {
    if (!value) return std::unexpected(value.error());
    return {};
}

dns::OrCause<> check_shape(const Directive& directive, Shape shape) {
    const std::size_t count = directive.values.size();
    const auto require = [](bool holds, std::string_view wanted) -> dns::OrCause<> {
        if (holds) return {};
        return std::unexpected(fmt::format("it takes {}; correct it and import again", wanted));
    };
    switch (shape) {
        case Shape::any: return {};
        case Shape::bare: return require(count == 0, "no value");
        case Shape::word: return require(count == 1, "one value");
        case Shape::pair: return require(count == 2, "two values");
        case Shape::fields: return require(count > 0, "a value");
        case Shape::yes_no: return require(is_among(directive.value(), "yes no"), "yes or no");
        case Shape::number: return verdict_of(to_number(directive.value()));
        case Shape::size: return verdict_of(to_size(directive.value()));
        case Shape::port: return verdict_of(to_port(directive.value()));
    }
    std::unreachable();
}

void set_key(const Directive& directive, const Row& row, Draft& draft, Report& report) {
    if (row.shape != Shape::number) return draft.set(row.key, directive.value() != "no", directive.origin());
    const std::uint32_t number = to_number(directive.value()).value();
    if (number > row.most) report.warn(directive, fmt::format("{} is {} at most", row.key, row.most));
    draft.set(row.key, std::uint64_t{std::min(number, row.most)}, directive.origin());
}

class RowIndex {
public:
    explicit RowIndex(std::span<const Row> table) {
        for (const Row& row : table) {
            for (const std::string_view name : words_in(row.names)) {
                rows_.emplace(name, &row);
                names_.push_back(name);
            }
        }
    }

    [[nodiscard]] const Row* find(const std::string& name) const {
        auto found = rows_.find(name);
        if (found == rows_.end()) found = rows_.find(name.substr(0, name.find('.') + 1) + '*');
        return found == rows_.end() ? nullptr : found->second;
    }

    [[nodiscard]] std::string advice_on_unknown(const std::string& name) {
        // A file of another kind has nothing but unknown lines, and guessing is slow.
        constexpr std::size_t max_guesses = 50;
        if (rows_.contains(name.substr(name.find('.') + 1)))
            return "it is in the wrong clause; put server: before it and import again";
        const auto guess = ++guesses_ > max_guesses ? std::nullopt : config::nearest_spelling(name, names_);
        if (guess) return fmt::format("it is unknown; did you mean {}?", *guess);
        return "it is unknown; look for what it did in graftd.toml(5)";
    }

private:
    std::map<std::string_view, const Row*> rows_;
    std::vector<std::string_view> names_;
    std::size_t guesses_ = 0;
};

}  // namespace

SortedDirectives::SortedDirectives(std::deque<Directive>& directives, std::span<const Row> table,
                                   Draft& draft, Report& report) {
    RowIndex index{table};
    for (Directive& directive : directives) {
        const Row* const row = index.find(directive.name);
        if (row == nullptr) {
            report.lose(directive, index.advice_on_unknown(directive.name));
            continue;
        }
        const std::string name{row->fate == Row::Fate::carried ? row->names.substr(0, row->names.find(' '))
                                                               : directive.name};
        if (const auto checked = check_shape(directive, row->shape); !checked) {
            report.lose(directive, checked.error());
            misshapen_.insert(name);
            continue;
        }
        by_name_[name].push_back(&directive);
        if (row->fate == Row::Fate::carried) {
            if (!row->key.empty()) set_key(directive, *row, draft, report);
        } else if (row->fate == Row::Fate::tuning || is_among(directive.value(), row->harmless)) {
            report.pass_over(directive);
        } else {
            report.lose(directive, row->advice);
        }
    }
}

const SortedDirectives::List& SortedDirectives::all(std::string_view name) const {
    static const List none;
    const auto found = by_name_.find(name);
    return found == by_name_.end() ? none : found->second;
}

const Directive* SortedDirectives::last(std::string_view name) const {
    const List& list = all(name);
    return list.empty() ? nullptr : list.back();
}

std::string SortedDirectives::text(std::string_view name, std::string_view otherwise) const {
    return has(name) ? last(name)->value() : std::string{otherwise};
}

std::uint32_t SortedDirectives::number(std::string_view name, std::uint32_t otherwise) const {
    return to_number(text(name)).value_or(otherwise);
}

}  // namespace graftd::daemon::importer
