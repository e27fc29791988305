// Everything that one reader thread does with a query, short of moving its bytes.
//
// An Engine belongs to one thread, as its Network does, and both must outlive all calls. It must be destroyed
// before the Network; whoever is still waiting then is never called back.
#pragma once

#include <memory>

#include "dns/engine/counters.hpp"
#include "dns/engine/request.hpp"
#include "dns/resolver/trace.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

class RemoteCache;
class Shared;

class Engine {
public:
    static constexpr std::size_t max_batch = 64;

    Engine(Shared& shared, Network& network, RemoteCache* remote_cache = nullptr);
    ~Engine();

    // Decides each request of a batch. A hit takes no lock and allocates nothing; the one that finds an entry
    // about to expire also starts its refresh.
    void answer(std::span<Request> batch) noexcept;

    // For a request whose action was `resolve`. `done` is called once, perhaps before this returns, with
    // bytes that last only for the call: none, if no reply is to be sent. It must not throw, nor call the
    // engine. If this throws, it is never called. A query in ViewId::unfiltered is graftd's own, and is
    // neither counted nor logged.
    void resolve(Bytes message, const Client& client, std::function<void(Bytes reply)> done);

    // `done` may be called before this returns. The trace is empty if memory ran out. With a client that has
    // no port, the story is for nobody in particular, in the view that it names or else the top level.
    void explain(const Question& question, std::function<void(Trace)> done, const Client& client = {});

    // For any thread.
    [[nodiscard]] const Counters& counters() const noexcept;

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace graftd::dns
