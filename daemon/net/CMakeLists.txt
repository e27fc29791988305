pkg_check_modules(nghttp2 REQUIRED IMPORTED_TARGET GLOBAL libnghttp2>=1.49)

# It knows the engine's interfaces but not the engine, so it is tested with fakes.
add_library(graftd_net STATIC
    codec/doh_request.cpp
    codec/http1.cpp
    codec/http2.cpp
    http/http_server.cpp
    listen/bind.cpp
    listen/connection_quota.cpp
    listen/listener_context.cpp
    listen/proxy_header.cpp
    listen/sessions.cpp
    listen/tcp_listener.cpp
    listen/udp_listener.cpp
    loop/acceptor.cpp
    loop/event_loop.cpp
    loop/job_queue.cpp
    loop/loop_thread.cpp
    loop/signals.cpp
    loop/stream.cpp
    tap/client_messages.cpp
    tap/tapped_network.cpp
    tls/client.cpp
    tls/openssl.cpp
    tls/server.cpp
    tls/stream.cpp
    tls/ticket_keys.cpp
    upstream/doh_client_codec.cpp
    upstream/socket_network.cpp
    upstream/source_addresses.cpp
    upstream/stream_client.cpp
    upstream/transaction.cpp
    upstream/udp_client.cpp)
target_link_libraries(graftd_net PUBLIC graftd_system graftd::trie
    PRIVATE graftd_text OpenSSL::SSL PkgConfig::nghttp2)
# Each io_context has one thread, so Asio's fences order nothing, and ThreadSanitizer cannot follow them.
target_compile_definitions(graftd_net PRIVATE BOOST_ASIO_DISABLE_FENCED_BLOCK)

pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET GLOBAL hiredis)
add_library(graftd_redis STATIC
    redis/redis_cache.cpp
    redis/redis_connection.cpp
    redis/redis_server.cpp
    redis/redis_target.cpp)
target_link_libraries(graftd_redis PUBLIC graftd_net graftd_config PRIVATE PkgConfig::hiredis)
