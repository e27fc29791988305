find_package(tomlplusplus REQUIRED)

add_library(graftd_config STATIC
    blocklist.cpp
    dnstap.cpp
    document.cpp
    filter.cpp
    limits.cpp
    listen.cpp
    local.cpp
    reader.cpp
    record_files.cpp
    redis.cpp
    route.cpp
    schema.cpp
    secret_files.cpp
    section_reader.cpp
    settings.cpp
    spelling.cpp
    transfer.cpp
    value.cpp
    view.cpp
    web.cpp)
target_link_libraries(graftd_config PUBLIC graftd_dnssec graftd_policy graftd_resolver PRIVATE graftd_local graftd_text tomlplusplus::tomlplusplus)
