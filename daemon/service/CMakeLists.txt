add_library(graftd_service STATIC
    follower.cpp
    host_settings.cpp
    interface_listeners.cpp
    own_lookup.cpp
    reader.cpp
    reload_steps.cpp
    reloader.cpp
    service.cpp
    socket_budget.cpp
    startup_resources.cpp
    transports.cpp)
target_link_libraries(graftd_service PUBLIC graftd_commands)
