// What a server without faults says. It notes in the hierarchy how long each thing that it says may be
// cached.
#pragma once

#include "dns/wire/message.hpp"
#include "tests/dns/simulation/hierarchy.hpp"

namespace graftd::dns::simulation {

struct SoundReply {
    Message message;
    ModelZone* zone = nullptr;  // the one that speaks for the name asked; none in a refusal
    Match match;
};

// `window` runs from when the server is asked to when the resolver has the reply.
[[nodiscard]] SoundReply authoritative_reply(Hierarchy& hierarchy, ServerId server, const Question& question,
                                             Window window);
// A forwarder knows every zone, keeps nothing and validates nothing.
[[nodiscard]] SoundReply recursive_reply(Hierarchy& hierarchy, const Question& question, Window window);
[[nodiscard]] RRset soa_for_denial(ModelZone& zone, Duration time = {});

}  // namespace graftd::dns::simulation
