# The page's first cmake, cpp and text blocks are the project, its source and what it must print.

execute_process(COMMAND mktemp -d OUTPUT_VARIABLE work OUTPUT_STRIP_TRAILING_WHITESPACE
                COMMAND_ERROR_IS_FATAL ANY)
file(READ ${PAGE} page)

function(fail reason)
    file(REMOVE_RECURSE ${work})
    message(FATAL_ERROR "${reason}")
endfunction()

function(first_block language result)
    if(NOT page MATCHES "```${language}\n([^`]*)```")
        fail("${PAGE} has no ${language} block")
    endif()
    set(${result} "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()

function(run)
    execute_process(COMMAND ${ARGN} RESULT_VARIABLE status OUTPUT_VARIABLE printed ERROR_VARIABLE printed)
    if(NOT status EQUAL 0)
        fail("${ARGN}: ${status}\n${printed}")
    endif()
    set(printed "${printed}" PARENT_SCOPE)
endfunction()

run(${CMAKE_COMMAND} --install ${BUILD_DIR} --component trie --prefix ${work}/prefix)

first_block(cmake project)
first_block(cpp source)
first_block(text expected)
file(WRITE ${work}/example/example.cpp "${source}")

# One more file includes every installed header, which fails if any needs one that was left out.
file(GLOB_RECURSE headers RELATIVE ${work}/prefix/include/graftd ${work}/prefix/include/graftd/*.hpp)
foreach(header IN LISTS headers)
    file(APPEND ${work}/example/headers.cpp "#include \"${header}\"\n")
endforeach()
file(WRITE ${work}/example/CMakeLists.txt "${project}target_sources(example PRIVATE headers.cpp)\n")

run(${CMAKE_COMMAND} -S ${work}/example -B ${work}/build -G ${GENERATOR} -DCMAKE_PREFIX_PATH=${work}/prefix
    -DCMAKE_CXX_COMPILER=${COMPILER} -DCMAKE_CXX_FLAGS=${FLAGS} -DCMAKE_TOOLCHAIN_FILE=${TOOLCHAIN})
run(${CMAKE_COMMAND} --build ${work}/build)
run(${EMULATOR} ${work}/build/example)
if(NOT printed STREQUAL expected)
    fail("The example printed:\n${printed}\nThe page says:\n${expected}")
endif()
file(REMOVE_RECURSE ${work})
