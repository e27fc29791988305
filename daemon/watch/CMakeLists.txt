target_sources(graftd_service PRIVATE
    exposition.cpp http_server.cpp metrics.cpp pulse.cpp query_log.cpp route_group.cpp route_monitor.cpp
    route_probe.cpp statistics_log.cpp top.cpp traffic.cpp)
