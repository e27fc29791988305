add_library(graftd_service STATIC
    reader.cpp
    reload_steps.cpp
    reloader.cpp
    service.cpp
    socket_budget.cpp
    startup_resources.cpp
    transports.cpp)
target_link_libraries(graftd_service PUBLIC graftd_commands)
