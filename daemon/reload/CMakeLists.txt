target_sources(graftd_service PRIVATE reloader.cpp steps.cpp)
