#include "daemon/control/commands/command.hpp"
#include "daemon/system/log.hpp"
#include "dns/cache/cache_walk.hpp"

namespace graftd::daemon::commands {
namespace {

json::object dump_cache(const Call& call) {
    const dns::Name top = call.optional_name().value_or(dns::Name{});
    const dns::Shared& shared = call.service.components().shared;
    dns::CacheWalk walk{shared.cache, top, call.view()->partition};
    for (auto slice = walk.next_slice(); !slice.empty(); slice = walk.next_slice()) {
        const dns::CacheTime now = shared.cache.clock().now();
        for (const dns::CacheEntry& cache_entry : slice) call.print(to_text(cache_entry, now));
    }
    return {{"name", to_text(top)}};
}

json::object flush(const Call& call) {
    const auto given = call.optional_name();
    // A star means the names below, as it does to a shell or a list. The entries of the star itself are among
    // them.
    const bool is_pattern = given && given->is_wildcard();
    const dns::Name name = is_pattern ? dns::Name{given->parent()} : given.value_or(dns::Name{});
    const bool tree = call.flag("tree") || !given || is_pattern;
    call.service.flush_cache(name, tree, call.view()->partition);
    log::info("flushed {}{} from the cache", to_text(name), tree ? " and all names below it" : "");
    return {{"name", to_text(name)}, {"tree", tree}};
}

}  // namespace

std::vector<Command> cache_commands() {
    return {
        {.name = "cache dump", .run = dump_cache, .arguments = {"name", "view"}},
        {.name = "cache flush", .run = flush, .arguments = {"name", "tree", "view"}},
    };
}

}  // namespace graftd::daemon::commands
