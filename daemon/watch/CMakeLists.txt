target_sources(graftd_service PRIVATE
    exposition.cpp http_server.cpp metrics.cpp pulse.cpp query_log.cpp top.cpp traffic.cpp)
