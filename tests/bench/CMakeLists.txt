# The programs behind scripts/bench, which builds them by name. A build with the tests keeps them compiling.
add_library(graftd_load STATIC EXCLUDE_FROM_ALL load/questions.cpp load/run.cpp load/tcp.cpp load/udp.cpp)
target_link_libraries(graftd_load PUBLIC graftd_wire)

add_executable(bench-load load/main.cpp)
target_link_libraries(bench-load PRIVATE graftd_load)
add_executable(bench-floor floor.cpp)
target_link_libraries(bench-floor PRIVATE graftd_wire)
add_executable(bench-readers readers.cpp)
if(NOT GRAFTD_SANITIZE)
    target_sources(bench-readers PRIVATE ${PROJECT_SOURCE_DIR}/daemon/graftd/allocation.cpp)
endif()
target_link_libraries(bench-readers PRIVATE graftd_engine graftd_system graftd_text)
set_target_properties(bench-load bench-floor bench-readers PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench
                      EXCLUDE_FROM_ALL $<NOT:$<BOOL:${GRAFTD_TESTS}>>)

if(GRAFTD_TESTS)
    # The parent folder defines graftd_test() after it has added this one.
    cmake_language(DEFER DIRECTORY .. CALL graftd_test bench-load SOURCES bench/load_test.cpp
                   LIBRARIES graftd_load)
endif()

add_subdirectory(trie)
