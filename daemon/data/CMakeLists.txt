pkg_check_modules(curl REQUIRED IMPORTED_TARGET GLOBAL libcurl>=7.85)

add_library(graftd_data STATIC
    catalog.cpp
    dataset.cpp
    datasets.cpp
    download/downloads.cpp
    download/http_get.cpp
    list_kind.cpp
    local_data.cpp
    local_files.cpp
    overrules.cpp
    receiver.cpp
    transfer/fetch.cpp
    transfer/secondaries.cpp
    transfer/secondary.cpp
    watched_datasets.cpp
    writer_thread.cpp
    zone_kind.cpp)
target_link_libraries(graftd_data PUBLIC graftd_net graftd_config graftd_dns PRIVATE PkgConfig::curl)
