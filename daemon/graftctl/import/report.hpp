// What the operator must be told about an import.
#pragma once

#include <set>

#include "daemon/graftctl/import/directive.hpp"
#include "dns/text/error.hpp"

namespace graftd::daemon::importer {

class Report {
public:
    // All or part of what the directive does is missing. `text` says what, and what to do.
    void lose(const Directive& directive, std::string_view text);
    void lose_if_failed(const Directive& directive, const dns::OrCause<>& outcome);
    // It is carried over, but something needs a look.
    void warn(const Directive& directive, std::string_view text);
    void warn(const SourceFile& file, std::string_view text);
    void pass_over(const Directive& directive);

    // Printable, each beginning with its place.
    [[nodiscard]] const std::vector<std::string>& findings() const noexcept { return findings_; }
    [[nodiscard]] std::size_t lost_count() const noexcept { return lost_.size(); }
    [[nodiscard]] std::size_t tuning_count() const noexcept { return tuning_count_; }
    [[nodiscard]] const std::set<std::string>& tuning_names() const noexcept { return tuning_names_; }

private:
    std::vector<std::string> findings_;
    std::set<const Directive*> lost_;
    std::size_t tuning_count_ = 0;
    std::set<std::string> tuning_names_;
};

}  // namespace graftd::daemon::importer
