graftd_test(resolver
    SOURCES anchors_test.cpp iteration_test.cpp limits_test.cpp upstream_test.cpp validation_test.cpp
    LIBRARIES graftd_test_world)
