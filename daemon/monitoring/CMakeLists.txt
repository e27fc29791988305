pkg_check_modules(fstrm REQUIRED IMPORTED_TARGET GLOBAL libfstrm)
find_path(PROTOZERO_INCLUDE_DIR protozero/buffer_fixed.hpp REQUIRED)

set(page_files api.js app.js chart.js dashboard.js dom.js explain.js icon.svg index.html queries.js sources.js
    style.css trace.js)
list(JOIN page_files "," page_names)
list(TRANSFORM page_files PREPEND web/page/)
add_custom_command(OUTPUT ${PROJECT_BINARY_DIR}/generated/web_files.cpp
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/web/page -DNAMES=${page_names}
        -DOUTPUT=${PROJECT_BINARY_DIR}/generated/web_files.cpp -P ${CMAKE_CURRENT_SOURCE_DIR}/web/embed.cmake
    DEPENDS web/embed.cmake ${page_files}
    VERBATIM)

add_library(graftd_monitoring STATIC
    dnstap/dnstap.cpp
    dnstap/dnstap_encoder.cpp
    dnstap/frame_stream.cpp
    exposition.cpp
    history.cpp
    metrics.cpp
    query_log.cpp
    recent_queries.cpp
    route_group.cpp
    route_monitor.cpp
    route_probe.cpp
    statistics.cpp
    statistics_log.cpp
    traffic.cpp
    watchdog.cpp
    web/web_command.cpp
    web/web_guard.cpp
    web/web_server.cpp
    ${PROJECT_BINARY_DIR}/generated/web_files.cpp)
target_include_directories(graftd_monitoring SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR})
target_link_libraries(graftd_monitoring PUBLIC graftd_data graftd_redis PRIVATE graftd_text OpenSSL::Crypto PkgConfig::fstrm)
