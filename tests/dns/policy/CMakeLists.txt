graftd_test(policy SOURCES rate_limiter_test.cpp LIBRARIES graftd_policy)
