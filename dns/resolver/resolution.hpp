// The state of one client's question and of all that it spawns: its budget, its entries and its trace.
// It belongs to one thread. It holds no guard and borrows nothing from a trie, so it may cross a co_await.
#pragma once

#include <list>

#include "dns/cache/cache_link.hpp"
#include "dns/resolver/budget.hpp"
#include "dns/resolver/client_view.hpp"
#include "dns/resolver/cut.hpp"
#include "dns/resolver/key_prefetch.hpp"
#include "dns/resolver/response_type.hpp"
#include "dns/resolver/task.hpp"
#include "dns/resolver/trace.hpp"
#include "dns/resolver/upstream.hpp"

namespace graftd::dns {

class FlushLog;
class Keyring;
class MissingDomains;
class RemoteCache;

// What the resolutions of one thread share.
struct Services {
    const Clock& clock;
    Network& network;
    const Keyring& keyring;
    const MissingDomains& missing_domains;
    CacheLinks& cache_links;
    RemoteCache* remote_cache;  // null if there is none
    const FlushLog& flushes;
    Upstream& upstream;
    std::function<void(const ClientView&)> on_root_hints_used;
    std::function<void(const ClientView&, const Question&)> resolve_in_background;
};

// Why a question is being asked, which decides how much its answer must be trusted.
enum class Purpose : std::uint8_t {
    client,
    trust,            // a link in the chain of trust
    address,          // of a name server: it is not validated, since whatever that server says will be
    address_or_glue,  // the same, where the parent's word will do
};

// One question under way. It lives in the coroutine that asks it, and points to the one that needed it.
struct Frame {
    const Frame* parent = nullptr;
    Question question;
    Purpose purpose = Purpose::client;

    [[nodiscard]] bool wants_address() const noexcept { return purpose >= Purpose::address; }
    [[nodiscard]] unsigned depth() const noexcept { return parent == nullptr ? 0 : parent->depth() + 1; }
    [[nodiscard]] unsigned address_depth() const noexcept {
        return (parent == nullptr ? 0 : parent->address_depth()) + (wants_address() ? 1 : 0);
    }
    // Whether an outer frame is already waiting for this very thing.
    [[nodiscard]] bool is_circular() const noexcept;
};

// Something that a server said in passing. It saves a query if it is needed, and must pass validation then.
struct UnvalidatedData {
    Question question;
    Statement statement;
    Cut source;
    bool must_be_secure = false;  // nothing but a signature can show that it is not forged
};

class Resolution {
public:
    enum class Mode : std::uint8_t {
        ordinary,
        // The client has set CD, so no answer is made up from cached denial records (RFC 8198 appendix A).
        unchecked,
        // Neither reads nor writes the cache, and keeps a trace.
        explain,
    };

    // The view must have been in force after the generation was read. With no generation, nothing is stored.
    Resolution(Services& thread_services, std::optional<Generation> generation,
               std::shared_ptr<const ClientView> view, Mode mode);

    [[nodiscard]] const ClientView& view() const noexcept { return *view_; }
    [[nodiscard]] const ResolverSettings& settings() const noexcept { return view_->resolver; }
    [[nodiscard]] const CacheSettings& cache_settings() const noexcept { return view_->cache; }
    [[nodiscard]] std::uint32_t max_ttl(NameView name) const noexcept;
    [[nodiscard]] Mode mode() const noexcept { return mode_; }
    [[nodiscard]] Instant started() const noexcept { return started_; }
    [[nodiscard]] CacheLink& cache() const noexcept { return *cache_; }
    [[nodiscard]] CacheTime cache_now() const noexcept { return cache_->now(); }

    [[nodiscard]] const ResolvedEntries& resolved() const noexcept { return entries_; }
    // What this resolution or the cache knows. Null if neither does.
    [[nodiscard]] EntryPtr recall(const Question& question, Purpose purpose);
    // For this resolution alone.
    void keep(const EntryPtr& found);
    // For the cache too.
    void remember(const EntryPtr& found);

    // Where to start asking about a name: the deepest of the known cuts, the routes and the local zones.
    [[nodiscard]] Cut closest_cut(NameView name);
    // The same, from the routes and the local zones alone.
    [[nodiscard]] Cut configured_cut(NameView name) const;
    // From here on, the route's names are resolved by iteration.
    void fall_back_from(const Route& route) { failed_routes_.push_back(&route); }

    // Whether anything has failed that may be the fault of our own network rather than of a zone.
    [[nodiscard]] bool has_met_outage() const noexcept { return has_met_outage_; }
    void note_outage() noexcept { has_met_outage_ = true; }
    // Our own sockets or memory have run out, so no failure from here on says anything of a name.
    void note_shortage() noexcept { has_met_shortage_ = true; }
    // Counts the look-ups that were refused for where they stood, in a cycle or too deep, and not for their
    // name.
    void note_dead_end() noexcept { ++dead_ends_; }
    [[nodiscard]] unsigned dead_ends() const noexcept { return dead_ends_; }

    // The zone whose servers the client's question was last put to.
    void note_zone(NameView zone) noexcept { zone_ = zone; }
    [[nodiscard]] NameView zone() const noexcept { return zone_; }

    void keep_unvalidated(UnvalidatedData unvalidated) { unvalidated_.push_back(std::move(unvalidated)); }
    [[nodiscard]] bool has_unvalidated() const noexcept { return !unvalidated_.empty(); }
    [[nodiscard]] std::optional<UnvalidatedData> take_unvalidated(const Question& question);

    // Notes that work on a frame begins, which gives it a heading in the trace.
    void announce(const Frame& frame);
    // A line under that heading. It costs nothing unless the mode is explain.
    template <typename... Arguments>
    void trace(const Frame& frame, fmt::format_string<Arguments...> text, Arguments&&... arguments) {
        if (mode_ == Mode::explain)
            add_line(frame.depth() + 1, fmt::format(text, std::forward<Arguments>(arguments)...));
    }
    void add_line(unsigned depth, std::string text);
    [[nodiscard]] Trace take_trace() noexcept { return std::move(trace_); }

    Services& services;
    Budget budget;
    std::list<KeyPrefetch> key_prefetches;  // at most one for a zone
    // The addresses that are worth looking up once the clients have their answer.
    std::vector<Question> unknown_servers;

private:
    std::optional<Generation> generation_;
    std::shared_ptr<const ClientView> view_;
    std::shared_ptr<CacheLink> cache_;
    Mode mode_;
    Instant started_;
    std::optional<Question> first_question_;  // it had the whole budget
    bool has_met_outage_ = false;
    bool has_met_shortage_ = false;
    unsigned dead_ends_ = 0;
    Name zone_;
    ResolvedEntries entries_;
    std::vector<EntryPtr> delegations_;
    std::vector<const Route*> failed_routes_;
    std::vector<UnvalidatedData> unvalidated_;
    Trace trace_;
};

// The name whose zone holds the answer: a DS is its parent's.
[[nodiscard]] inline NameView authority_name(const Question& question) noexcept {
    return question.type == RrType::ds ? question.name.parent() : question.name.view();
}

}  // namespace graftd::dns
