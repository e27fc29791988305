graftd_test(trie-rcu SOURCES rcu_test.cpp LIBRARIES graftd::trie)

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
if(build_type STREQUAL "DEBUG")
    graftd_test(trie-section-stamp SOURCES section_stamp_test.cpp LIBRARIES graftd::trie)
endif()

if(GRAFTD_SANITIZE MATCHES "thread")
    add_executable(trie-rcu-late-read-tests late_read.cpp)
    target_link_libraries(trie-rcu-late-read-tests PRIVATE graftd::trie)
    set_target_properties(trie-rcu-late-read-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    add_test(NAME trie-rcu-late-read
             COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:trie-rcu-late-read-tests>
                     -P ${CMAKE_CURRENT_SOURCE_DIR}/late_read.cmake)
    set_tests_properties(trie-rcu-late-read PROPERTIES TIMEOUT 600)
endif()

add_subdirectory(fractal)
add_subdirectory(htrie)
add_subdirectory(assoc)
add_subdirectory(package)
