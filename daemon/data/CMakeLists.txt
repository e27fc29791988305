add_library(graftd_data STATIC
    configured_list.cpp
    kept_zone.cpp
    list_keeper.cpp
    list_plan.cpp
    list_receiver.cpp
    transfer/fetch.cpp
    transfer/secondaries.cpp
    transfer/secondary.cpp
    writer_thread.cpp
    zone_keeper.cpp
    zone_receiver.cpp)
target_link_libraries(graftd_data PUBLIC graftd_net graftd_config graftd_dns)
