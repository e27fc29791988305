find_package(spdlog REQUIRED)
configure_file(version.hpp.in ${PROJECT_BINARY_DIR}/generated/daemon/system/version.hpp @ONLY)

add_library(graftd_system STATIC
    block_cache.cpp
    file_watch.cpp
    folders.cpp
    http_date.cpp
    interfaces.cpp
    log.cpp
    log_output.cpp
    resources.cpp
    socket.cpp
    supervisor.cpp)
target_include_directories(graftd_system PUBLIC ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(graftd_system PUBLIC graftd_wire PRIVATE graftd_text spdlog::spdlog)
