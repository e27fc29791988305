#include "daemon/monitoring/route_health.hpp"

#include "tests/support/catch.hpp"

namespace graftd::daemon::test {
namespace {

dns::Instant at_second(int second) {
    return dns::Instant{std::chrono::seconds{1000 + second}};
}

}  // namespace

TEST_CASE("a route is probed once its queries have failed for a while with no reply between them") {
    RouteHealth health;
    health.note_fault(at_second(0));
    CHECK_FALSE(health.is_due_a_probe(at_second(60)));

    SECTION("a reply starts the count again") {
        health.note_reply();
        health.note_fault(at_second(6));
        CHECK_FALSE(health.is_due_a_probe(at_second(6)));
    }
    SECTION("faults alone do not put it down") {
        health.note_fault(at_second(6));
        CHECK(health.is_due_a_probe(at_second(6)));
        CHECK_FALSE(health.down_since());
    }
    SECTION("one that has answered a probe is left alone for a time") {
        health.note_answered_probe(at_second(0));
        health.note_fault(at_second(6));
        CHECK_FALSE(health.is_due_a_probe(at_second(29)));
        CHECK(health.is_due_a_probe(at_second(30)));
    }
}

TEST_CASE("a route that fails a probe is down from its first fault, and is probed until it replies") {
    RouteHealth health;
    health.note_fault(at_second(0));
    health.note_fault(at_second(6));
    health.note_failed_probe(at_second(10));
    health.drop_doubt();
    CHECK_FALSE(health.is_due_a_probe(at_second(14)));
    CHECK(health.is_due_a_probe(at_second(15)));

    health.note_failed_probe(at_second(20));
    CHECK(health.down_since() == at_second(0));

    health.note_reply();
    CHECK_FALSE(health.down_since());
    CHECK_FALSE(health.is_due_a_probe(at_second(100)));
}

}  // namespace graftd::daemon::test
