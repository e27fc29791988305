// One simulated server: a sound reply, bent by the faults that are in force when it is asked.
#pragma once

#include <map>

#include "tests/dns/simulation/chance.hpp"
#include "tests/dns/simulation/sound_reply.hpp"
#include "tests/dns/support/fake_network.hpp"

namespace graftd::dns::simulation {

class FaultyServer {
public:
    FaultyServer(const Scenario& scenario, Hierarchy& hierarchy, Chance& chance, ServerId id);

    [[nodiscard]] testing::FakeNetwork::Fate respond(const testing::Asked& asked);

    [[nodiscard]] const std::vector<const Fault*>& faults() const noexcept { return faults_; }
    [[nodiscard]] bool has_truncated() const noexcept { return has_truncated_; }

private:
    [[nodiscard]] const Fault* fault(Fault::Kind kind) const noexcept;
    [[nodiscard]] bool has(Fault::Kind kind) const noexcept { return fault(kind) != nullptr; }

    void find_faults_in_force(const testing::Asked& asked, const Question& question);
    [[nodiscard]] Duration delay(const testing::Asked& asked) const;
    [[nodiscard]] bool drops(const testing::Asked& asked, const Question& question);
    [[nodiscard]] std::optional<Message> rejection(const testing::Asked& asked) const;
    void bend_denial(const testing::Asked& asked, const Question& question, SoundReply& reply) const;
    void bend_records(Message& message) const;
    void add_foreign_records(Message& message) const;
    [[nodiscard]] Buffer cookie_for(const testing::Asked& asked) const;
    [[nodiscard]] Buffer to_wire(const testing::Asked& asked, Message message);

    const Scenario& scenario_;
    Hierarchy& hierarchy_;
    Chance& chance_;
    ServerId id_;
    std::vector<const Fault*> faults_;
    std::array<const Fault*, Fault::kinds> in_force_{};
    std::map<std::pair<Name, RrType>, Instant> last_losses_;
    bool has_truncated_ = false;
};

}  // namespace graftd::dns::simulation
