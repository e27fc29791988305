graftd_test(policy
    SOURCES blocking_test.cpp dns64_test.cpp list_file_test.cpp pattern_test.cpp rate_limiter_test.cpp
            rule_buckets_test.cpp ../../support/allocation_count.cpp
    LIBRARIES graftd_test_world)
