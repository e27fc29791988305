add_library(graftd_failing_heap OBJECT heap.cpp)
target_include_directories(graftd_failing_heap PUBLIC ${PROJECT_SOURCE_DIR})

graftd_test(trie-htrie SOURCES file_test.cpp htrie_test.cpp model_test.cpp stress_test.cpp
            LIBRARIES graftd::trie graftd_failing_heap)

# graftd_doc_example(PAGE) runs the C++ block of docs/PAGE.md as a test.
function(graftd_doc_example page)
    set(source ${PROJECT_SOURCE_DIR}/docs/${page}.md)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
    file(READ ${source} text)
    string(REGEX MATCH "```cpp\n([^`]*)```" block "${text}")
    file(CONFIGURE OUTPUT example.cpp CONTENT "@CMAKE_MATCH_1@" @ONLY)
    add_executable(${page}-example ${CMAKE_CURRENT_BINARY_DIR}/example.cpp)
    target_link_libraries(${page}-example PRIVATE graftd::trie)
    set_target_properties(${page}-example PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    add_test(NAME ${page}-example COMMAND ${page}-example)
endfunction()

graftd_doc_example(htrie)
