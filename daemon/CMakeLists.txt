# Each layer may use those before it. scripts/layers.py holds the includes to that.
add_subdirectory(system)
add_subdirectory(net)
add_subdirectory(data)
add_subdirectory(monitoring)
add_subdirectory(control)
add_subdirectory(service)

find_package(CLI11 REQUIRED)
add_subdirectory(graftd)
add_subdirectory(graftctl)
