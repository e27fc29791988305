cmake_minimum_required(VERSION 3.25)
project(graftd VERSION 1.0.0 DESCRIPTION "A caching DNS resolver whose data changes while it answers"
        LANGUAGES CXX)

option(GRAFTD_TESTS "Build the tests" OFF)
option(GRAFTD_FUZZ "Build the libFuzzer targets (needs Clang)" OFF)
option(GRAFTD_WERROR "Treat warnings as errors" OFF)
set(GRAFTD_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize takes them")

include(GNUInstallDirs)
include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(trie)
add_subdirectory(dns)
add_subdirectory(config)
add_subdirectory(daemon)
include(cmake/install.cmake)
include(cmake/package.cmake)
if(GRAFTD_TESTS)
    enable_testing()
endif()
add_subdirectory(tests)
