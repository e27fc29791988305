graftd_test(resolver
    SOURCES alias_target_test.cpp anchors_test.cpp background_lookups_test.cpp
            combined_faults_test.cpp isolation_test.cpp iteration_test.cpp key_prefetch_test.cpp
            limits_test.cpp negotiation_test.cpp odd_replies_test.cpp server_table_test.cpp upstream_test.cpp
            validation_test.cpp
    LIBRARIES graftd_test_world)
