find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)

# The socket and its protocol, which graftctl needs too.
add_library(graftd_control STATIC
    channel.cpp
    client.cpp
    protocol.cpp
    server.cpp
    zone_files.cpp)
target_link_libraries(graftd_control PUBLIC graftd_net graftd_zone graftd_text Boost::json)

add_library(graftd_commands STATIC
    commands/blocklist_commands.cpp
    commands/cache_commands.cpp
    commands/command.cpp
    commands/general_commands.cpp
    commands/overrule_commands.cpp
    commands/page_commands.cpp
    commands/record_commands.cpp
    commands/running_commands.cpp
    commands/top.cpp
    commands/transfer_commands.cpp
    commands/upstream_commands.cpp
    commands/zone_commands.cpp)
target_link_libraries(graftd_commands PUBLIC graftd_control graftd_monitoring)
