// One address of the fake Internet: an authoritative server, with whatever faults a test gives it.
#pragma once

#include <functional>
#include <memory>

#include "dns/resolver/network.hpp"
#include "dns/zone/zones.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {

struct Asked {
    IpAddress server;
    Transport transport{};
    Question question;  // in the case that it was sent in
    Header header;
    bool has_edns = false;
    Buffer cookie;
    Instant when;
    IpAddress source;

    [[nodiscard]] bool is(std::string_view name) const { return question.name == name_of(name); }
    [[nodiscard]] bool is(std::string_view name, RrType type) const {
        return is(name) && question.type == type;
    }
};

// A message on its way to the resolver.
struct Delivery {
    Duration delay;  // since the query was sent
    Buffer message;
};

// An authoritative reply that holds just this.
[[nodiscard]] Message reply_with(std::string_view answer, std::string_view authority = {},
                                 std::string_view additional = {});

// With the server's SOA and NS added. Throws if the zone is refused.
[[nodiscard]] std::vector<RRset> zone_records(std::string_view apex, std::string_view text);
[[nodiscard]] StagedZone build_zone(const Zones& zones, std::span<const RRset> records);

class FakeServer {
public:
    // The text needs neither SOA nor NS.
    FakeServer& serve(std::string_view apex, std::string_view text);
    FakeServer& serve(std::span<const RRset> records);

    // Nothing if the server keeps silent.
    [[nodiscard]] std::optional<Buffer> respond(const Asked& asked) const;
    // The forged reply and the real one, as far as there are any.
    [[nodiscard]] std::vector<Delivery> deliveries(const Asked& asked) const;

    Duration round_trip = std::chrono::milliseconds{10};
    std::function<bool(const Asked&)> ignores;
    bool unreachable = false;
    // Changes the reply that the zones gave. Its ID, question and EDNS are filled in afterwards.
    std::function<void(const Asked&, Message&)> rewrite;
    // Changes the bytes.
    std::function<void(const Asked&, Buffer&)> mangle;
    // Makes an extra reply, which arrives after 1 ms. It is given the real one, even if that is not sent.
    std::function<std::optional<Buffer>(const Asked&, Buffer real)> forge;

    void fall_silent() {
        ignores = [](const Asked&) { return true; };
    }
    void answer_all_with(Rcode rcode) {
        rewrite = [rcode](const Asked&, Message& reply) { reply = {.rcode = rcode}; };
    }
    void recover() {
        ignores = nullptr;
        rewrite = nullptr;
    }

private:
    [[nodiscard]] Buffer reply_to(const Asked& asked) const;

    Zones zones_;
};

}  // namespace graftd::dns::testing
