// A forger who does not see the resolver's queries. Each of these gives the guess of his that comes closest.
#pragma once

#include "tests/dns/simulation/chance.hpp"
#include "tests/dns/simulation/sound_reply.hpp"
#include "tests/dns/support/fake_server.hpp"

namespace graftd::dns::simulation {

[[nodiscard]] RRset false_address(NameView owner, RrType type);

// It is wrong in the ID, the case or the cookie, or lacks the question, so no false word of it may be
// believed. One without a question is sent only if `real_is_prompt`, since nothing else tells it from a
// broken server's.
[[nodiscard]] Buffer near_miss(const testing::Asked& asked, const SoundReply& real, bool real_is_prompt,
                               Chance& chance);
// It is right in all of those, so only DNSSEC can expose it.
[[nodiscard]] Buffer lucky_guess(const testing::Asked& asked, const SoundReply& real, Chance& chance);

}  // namespace graftd::dns::simulation
