target_sources(graftd_service PRIVATE fetch.cpp secondaries.cpp secondary.cpp zone_receiver.cpp)
