add_library(graftd_monitoring STATIC
    exposition.cpp
    metrics.cpp
    query_log.cpp
    route_group.cpp
    route_monitor.cpp
    route_probe.cpp
    statistics.cpp
    statistics_log.cpp
    traffic.cpp
    watchdog.cpp)
target_link_libraries(graftd_monitoring PUBLIC graftd_data graftd_redis)
