#define CATCH_CONFIG_RUNNER
#include "tests/support/catch.hpp"

int main(int argc, char** argv) {
    Catch::Session session;
    // Catch2 3 would draw one at random, and a test could then fail in one run and not in the next.
    session.configData().rngSeed = 0;
    return session.run(argc, argv);
}
