// One thread's look-ups of name servers that no question has needed yet, but that may be nearer than those in
// use. Each carries on a resolution whose clients have their answer, with what is left of its budget and
// time.
#pragma once

#include <list>

#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

class BackgroundLookups {
public:
    static constexpr std::size_t max_running = 32;

    // Looks up one of the resolution's unknown servers, if there is room and any is not being looked up.
    void carry_on(Resolution&& finished) noexcept;

private:
    struct Lookup {
        Lookup(Resolution&& finished, const Question& question)
            : resolution{std::move(finished)}, origin{nullptr, question} {}

        Resolution resolution;
        Frame origin;
        Task<Result<EntryPtr>> task;  // last, since it borrows the rest
    };

    [[nodiscard]] bool is_running(const Question& question, Partition partition) const noexcept;

    std::list<Lookup> running_;
};

}  // namespace graftd::dns
