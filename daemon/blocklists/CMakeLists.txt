target_sources(graftd_service PRIVATE configured_list.cpp list_keeper.cpp list_plan.cpp list_receiver.cpp)
