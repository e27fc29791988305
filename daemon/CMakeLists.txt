find_package(spdlog REQUIRED)

# Sockets and threads. It knows the engine's interfaces but not the engine, so it is tested with fakes.
add_library(graftd_io STATIC
    listen/bind.cpp
    listen/connection_quota.cpp
    listen/sessions.cpp
    listen/tcp_listener.cpp
    listen/udp_listener.cpp
    loop/event_loop.cpp
    loop/loop_thread.cpp
    loop/stream.cpp
    system/folders.cpp
    system/log.cpp
    system/resources.cpp
    system/socket.cpp
    upstream/exchange.cpp
    upstream/socket_network.cpp
    upstream/stream_client.cpp
    upstream/udp_client.cpp)
target_link_libraries(graftd_io PUBLIC graftd_wire graftd::trie PRIVATE spdlog::spdlog)
