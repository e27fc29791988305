// What a listener and the engine say to each other about one message.
#pragma once

#include "dns/policy/view_id.hpp"
#include "dns/resolver/network.hpp"

namespace graftd::dns {

struct Client {
    Endpoint endpoint;
    Transport transport = Transport::udp;
    Endpoint destination;        // the address of ours, or of a proxy's, that it asked
    std::optional<ViewId> view;  // if it has named one
};

struct Request {
    enum class Action : std::uint8_t {
        reply,    // send the first `reply_size` bytes of the buffer
        drop,     // send nothing
        resolve,  // hand it to Engine::resolve()
        notify,   // a NOTIFY, which only a secondary zone can judge
    };

    // Filled by the listener. The buffer has edns_udp_size bytes for UDP, else max_message_size.
    Bytes message;
    Client client;
    MutableBytes buffer;

    // Filled by the engine.
    Action action = Action::drop;
    std::size_t reply_size = 0;
};

}  // namespace graftd::dns
