graftd_test(engine
    SOURCES answer_test.cpp cache_upkeep_test.cpp overload_test.cpp ../../support/allocation_count.cpp
    LIBRARIES graftd_test_world)
