# One library for each folder, each linking only those above it: the order rules out cycles.

# graftd_dns_library(FOLDER SOURCES file... [PUBLIC target...] [PRIVATE target...]) makes graftd_FOLDER.
function(graftd_dns_library folder)
    cmake_parse_arguments(PARSE_ARGV 1 library "" "" "SOURCES;PUBLIC;PRIVATE")
    add_library(graftd_${folder} STATIC ${library_SOURCES})
    target_include_directories(graftd_${folder} PUBLIC ${PROJECT_SOURCE_DIR})
    target_link_libraries(graftd_${folder} PUBLIC fmt::fmt ${library_PUBLIC} PRIVATE ${library_PRIVATE})
    target_link_libraries(graftd_dns INTERFACE graftd_${folder})
endfunction()

find_package(Boost 1.81 CONFIG REQUIRED)
add_library(graftd_dns INTERFACE)

add_subdirectory(wire)
add_subdirectory(store)
add_subdirectory(text)
add_subdirectory(dnssec)
add_subdirectory(zone)
add_subdirectory(transfer)
add_subdirectory(policy)
add_subdirectory(local)
add_subdirectory(cache)
add_subdirectory(resolver)
add_subdirectory(engine)
