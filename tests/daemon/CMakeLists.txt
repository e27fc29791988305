graftd_test(daemon
    SOURCES ../support/allocation_count.cpp control_test.cpp http_test.cpp listen_test.cpp route_health_test.cpp service_test.cpp stream_test.cpp system_test.cpp upstream_test.cpp
    LIBRARIES graftd_service)
