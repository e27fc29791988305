// All the zones that arrive by transfer. One thread talks to every primary and stages what they send, never
// waiting for any of them; a second has their changes saved and installed, and a third whole copies, so
// that a change does not wait behind one.
//
// Between start() and stop(), any other thread that is registered with RCU may call any member, except that
// configure() must not be called from a thread that a receiver waits for.
#pragma once

#include "daemon/data/transfer/subscription.hpp"

namespace graftd::dns {
class Keyring;
}

namespace graftd::daemon {

class Secondaries {
public:
    Secondaries(const dns::Keyring& keyring, const dns::Clock& clock);
    ~Secondaries();

    void start();
    // Drops the transfers that are under way. It waits only for a copy that is being saved.
    void stop();

    // Replaces the whole set. One whose label and source are unchanged carries on, with the new receiver; any
    // other is refreshed at once. When this returns, the receivers of those that are gone get no more calls.
    void configure(std::vector<Subscription> subscriptions);

    // Gives the reply to a NOTIFY, which is empty if there is none. It never waits, so a reader may call it.
    [[nodiscard]] dns::Buffer notify(dns::Bytes message, const dns::IpAddress& sender);

    // Starts a refresh; if `whole`, by AXFR whatever the serials say. False if nothing has this apex.
    bool refresh(dns::NameView apex, bool whole);
    // In order of their labels.
    [[nodiscard]] std::vector<SecondaryStatus> statuses();

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace graftd::daemon
