#include "daemon/graftctl/import/report.hpp"

#include <fmt/core.h>

#include "dns/wire/bytes.hpp"

namespace graftd::daemon::importer {
namespace {

// Values are left out, as some are passwords. An unknown name may be a whole line of anything.
std::string finding(const Directive& directive, std::string_view verdict, std::string_view text) {
    constexpr std::size_t longest_name = 64;
    return dns::printable(fmt::format("{}: {}: {}: {}", directive.place(),
                                      directive.name.substr(0, longest_name), verdict, text));
}

}  // namespace

void Report::lose(const Directive& directive, std::string_view text) {
    lost_.insert(&directive);
    findings_.push_back(finding(directive, "not carried over", text));
}

void Report::lose_if_failed(const Directive& directive, const dns::OrCause<>& outcome) {
    if (!outcome) lose(directive, outcome.error());
}

void Report::warn(const Directive& directive, std::string_view text) {
    findings_.push_back(finding(directive, "warning", text));
}

void Report::warn(const SourceFile& file, std::string_view text) {
    findings_.push_back(dns::printable(fmt::format("{}: warning: {}", file.path.string(), text)));
}

void Report::pass_over(const Directive& directive) {
    ++tuning_count_;
    tuning_names_.insert(directive.name);
}

}  // namespace graftd::daemon::importer
