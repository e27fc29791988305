find_package(spdlog REQUIRED)
pkg_check_modules(nghttp2 REQUIRED IMPORTED_TARGET GLOBAL libnghttp2>=1.49)

# Sockets and threads. It knows the engine's interfaces but not the engine, so it is tested with fakes.
add_library(graftd_io STATIC
    doh/exchange.cpp
    doh/http1.cpp
    doh/http2.cpp
    listen/bind.cpp
    listen/connection_quota.cpp
    listen/proxy_header.cpp
    listen/reception.cpp
    listen/sessions.cpp
    listen/tcp_listener.cpp
    listen/udp_listener.cpp
    loop/event_loop.cpp
    loop/loop_thread.cpp
    loop/signals.cpp
    loop/stream.cpp
    system/block_cache.cpp
    system/folders.cpp
    system/http_date.cpp
    system/log.cpp
    system/log_output.cpp
    system/resources.cpp
    system/socket.cpp
    system/supervisor.cpp
    tls/client.cpp
    tls/openssl.cpp
    tls/server.cpp
    tls/stream.cpp
    tls/ticket_keys.cpp
    upstream/exchange.cpp
    upstream/socket_network.cpp
    upstream/stream_client.cpp
    upstream/udp_client.cpp)
target_link_libraries(graftd_io PUBLIC graftd_wire graftd::trie
    PRIVATE graftd_text OpenSSL::SSL PkgConfig::nghttp2 spdlog::spdlog)

find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
add_library(graftd_control STATIC
    control/channel.cpp
    control/client.cpp
    control/protocol.cpp
    control/server.cpp
    control/zone_files.cpp)
target_link_libraries(graftd_control PUBLIC graftd_io graftd_zone graftd_text Boost::json)

find_package(CLI11 REQUIRED)
configure_file(version.hpp.in ${PROJECT_BINARY_DIR}/generated/daemon/version.hpp @ONLY)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(graftctl/command_line.cpp graftd/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_library(graftd_service STATIC
    commands/blocklist_commands.cpp
    commands/cache_commands.cpp
    commands/command.cpp
    commands/general_commands.cpp
    commands/transfer_commands.cpp
    commands/running_commands.cpp
    commands/upstream_commands.cpp
    commands/zone_commands.cpp
    service/claims.cpp
    service/reader.cpp
    service/service.cpp
    service/socket_budget.cpp
    service/statistics.cpp
    service/transports.cpp
    service/writer.cpp
    zones/kept_zone.cpp
    zones/zone_keeper.cpp)
target_include_directories(graftd_service PUBLIC ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(graftd_service PUBLIC graftd_config graftd_control graftd_dns)
add_subdirectory(redis)
add_subdirectory(blocklists)
add_subdirectory(secondary)
add_subdirectory(reload)
add_subdirectory(watch)

add_executable(graftd graftd/command_line.cpp graftd/daemon.cpp graftd/installed_config.cpp graftd/main.cpp)
cmake_path(APPEND installed_programs ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_BINDIR})
cmake_path(APPEND installed_config ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_SYSCONFDIR} graftd graftd.toml)
cmake_path(RELATIVE_PATH installed_config BASE_DIRECTORY ${installed_programs})
target_compile_definitions(graftd PRIVATE GRAFTD_CONFIG_FROM_BINDIR="${installed_config}")
target_link_libraries(graftd PRIVATE graftd_service CLI11::CLI11)
# A sanitizer must see every block being freed.
if(NOT GRAFTD_SANITIZE)
    target_sources(graftd PRIVATE graftd/allocation.cpp)
endif()

add_executable(graftctl
    graftctl/blocklist_verbs.cpp
    graftctl/cache_verbs.cpp
    graftctl/command_line.cpp
    graftctl/general_verbs.cpp
    graftctl/main.cpp
    graftctl/transfer_verbs.cpp
    graftctl/top.cpp
    graftctl/upstream_verbs.cpp
    graftctl/verb.cpp
    graftctl/zone_verbs.cpp)
target_link_libraries(graftctl PRIVATE graftd_control CLI11::CLI11)
target_include_directories(graftctl PRIVATE ${PROJECT_BINARY_DIR}/generated)
