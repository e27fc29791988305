add_library(graftd_data STATIC
    catalog.cpp
    dataset.cpp
    datasets.cpp
    list_kind.cpp
    local_data.cpp
    local_files.cpp
    receiver.cpp
    transfer/fetch.cpp
    transfer/secondaries.cpp
    transfer/secondary.cpp
    watched_datasets.cpp
    writer_thread.cpp
    zone_kind.cpp)
target_link_libraries(graftd_data PUBLIC graftd_net graftd_config graftd_dns)
