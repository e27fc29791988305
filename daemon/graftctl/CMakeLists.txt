add_subdirectory(import)

add_executable(graftctl
    blocklist_verbs.cpp
    cache_verbs.cpp
    command_line.cpp
    general_verbs.cpp
    import_verbs.cpp
    keyboard.cpp
    main.cpp
    overrule_verbs.cpp
    record_verbs.cpp
    top.cpp
    traffic_verbs.cpp
    transfer_verbs.cpp
    upstream_verbs.cpp
    verb.cpp
    view_verbs.cpp
    zone_verbs.cpp)
target_link_libraries(graftctl PRIVATE graftd_config graftd_control graftd_import CLI11::CLI11)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
