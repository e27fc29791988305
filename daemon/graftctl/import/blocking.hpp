// Turns directives that block names into [[blocklist]] tables.
//
// In both programs the longest domain decides. In graftd local names win over lists, and a rule that allows
// wins over all that block, so what is nested in those is reported.
#pragma once

#include <map>

#include "daemon/graftctl/import/draft.hpp"
#include "daemon/graftctl/import/report.hpp"
#include "daemon/graftctl/import/values.hpp"

namespace graftd::daemon::importer {

// With this many, a file is taken for a list that someone keeps up to date.
inline constexpr std::size_t min_rules_of_list_file = 100;
inline constexpr std::size_t max_inline_rules_size = std::size_t{1} << 20;

enum class BlockEffect : std::uint8_t { nxdomain, null, refuse, no_data, drop };
enum class BlockScope : std::uint8_t { tree, below, name };

struct Block {
    Domain domain;
    BlockEffect effect;
    BlockScope scope = BlockScope::tree;
    const Directive* directive = nullptr;  // null for what the program does by default
    bool is_read_from_line = false;        // a list that has the directive's line has this rule
};

class Blocking {
public:
    Blocking(Draft& draft, Report& report) : draft_{draft}, report_{report} {}

    [[nodiscard]] dns::OrCause<> add(Block block);
    // The domain resolves as usual, though it may lie within a blocked one.
    void exempt(const Domain& domain, const Directive& directive) { exempt_.try_emplace(domain, &directive); }
    // A directive that blocks the domain gives way to one that exempts it. A list may read its line all the
    // same.
    void overrule(const Domain& domain, const Directive& directive) {
        if (directive.file->directive_count >= min_rules_of_list_file) overruled_.insert(domain);
    }
    // Local records answer for all that is below it.
    void note_wildcard(const Domain& domain) { wildcards_.insert(domain); }
    // A name for a list that no other has.
    [[nodiscard]] dns::OrCause<std::string> name_list(std::string_view wish);

    void write();

private:
    using Blocks = std::vector<const Block*>;

    [[nodiscard]] bool is_under_wildcard(const Domain& domain, const Directive* directive);
    [[nodiscard]] std::map<Domain, const Directive*> needed_exemptions();
    void move_to_list_files(Blocks& blocks);
    [[nodiscard]] std::optional<BlockEffect> add_list_file(const SourceFile& file, const Blocks& blocks,
                                                           bool must);
    void write_inline(const Blocks& blocks);

    Draft& draft_;
    Report& report_;
    std::vector<Block> blocks_;
    std::map<Domain, const Directive*> exempt_;
    std::set<Domain> overruled_;
    std::set<Domain> wildcards_;
    std::set<std::string> list_names_;
};

// Lists give an address that leads nowhere to each name that they block. A few such lines are meant as
// written.
class SinkholeCensus {
public:
    void count(const Directive& directive, const dns::IpAddress& address);
    // Once all are counted. It warns once for a file whose address changes.
    [[nodiscard]] bool blocks(const Directive& directive, const dns::IpAddress& address, Report& report);

private:
    std::map<const SourceFile*, std::size_t> counts_;
    std::set<const SourceFile*> warned_;
};

}  // namespace graftd::daemon::importer
