# The model is compared with the trie after every step, which is slow unless optimised.
add_library(graftd_fractal_model STATIC machine.cpp support.cpp)
target_link_libraries(graftd_fractal_model PUBLIC graftd::trie)
target_compile_options(graftd_fractal_model PRIVATE -O1)

graftd_test(trie-fractal SOURCES batch_test.cpp memory_test.cpp node_test.cpp pack_test.cpp trie_test.cpp
            LIBRARIES graftd_fractal_model)
graftd_test(trie-fractal-model SOURCES model_test.cpp LIBRARIES graftd_fractal_model)
graftd_test(trie-fractal-stress SOURCES stress_test.cpp LIBRARIES graftd_fractal_model)

add_executable(trie-pool-thresholds pool_thresholds.cpp)
target_link_libraries(trie-pool-thresholds PRIVATE graftd::trie fmt::fmt)
set_target_properties(trie-pool-thresholds PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_test(NAME trie-pool-thresholds COMMAND trie-pool-thresholds)

# The count of cache lines borrows GCC's AddressSanitizer hooks, so it cannot share a build with a sanitizer.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT GRAFTD_SANITIZE)
    add_library(graftd_traced_lookups OBJECT ${PROJECT_SOURCE_DIR}/trie/fractal/view.cpp)
    target_link_libraries(graftd_traced_lookups PRIVATE graftd::trie)
    target_compile_options(graftd_traced_lookups PRIVATE
        -O2 -fsanitize=kernel-address --param=asan-instrumentation-with-call-threshold=0
        --param=asan-instrument-writes=0 --param=asan-stack=0 --param=asan-globals=0)
    set_target_properties(graftd_traced_lookups PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
    graftd_test(trie-fractal-lines SOURCES cache_line_test.cpp
                LIBRARIES graftd_traced_lookups graftd_fractal_model)
endif()
