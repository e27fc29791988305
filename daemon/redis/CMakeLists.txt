pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET GLOBAL hiredis)
target_sources(graftd_service PRIVATE redis_cache.cpp redis_connection.cpp redis_server.cpp redis_target.cpp)
target_link_libraries(graftd_service PRIVATE PkgConfig::hiredis)
