# Installs the library, then builds the example of docs/trie.md against it as any other project would.
set(sanitize_flag "")
if(GRAFTD_SANITIZE)
    set(sanitize_flag -fsanitize=${GRAFTD_SANITIZE})
endif()
add_test(NAME trie-package
         COMMAND ${CMAKE_COMMAND} -DBUILD_DIR=${PROJECT_BINARY_DIR} -DPAGE=${PROJECT_SOURCE_DIR}/docs/trie.md
                 -DCOMPILER=${CMAKE_CXX_COMPILER} -DGENERATOR=${CMAKE_GENERATOR} -DFLAGS=${sanitize_flag}
                 -DTOOLCHAIN=${CMAKE_TOOLCHAIN_FILE} "-DEMULATOR=${CMAKE_CROSSCOMPILING_EMULATOR}"
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/use_package.cmake)
set_tests_properties(trie-package PROPERTIES TIMEOUT 600)
