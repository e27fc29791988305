pkg_check_modules(graftd_urcu REQUIRED IMPORTED_TARGET GLOBAL liburcu-memb)

add_library(graftd_trie STATIC rcu.cpp)
add_library(graftd::trie ALIAS graftd_trie)
set_target_properties(graftd_trie PROPERTIES EXPORT_NAME trie POSITION_INDEPENDENT_CODE ON)
target_sources(graftd_trie PUBLIC FILE_SET HEADERS BASE_DIRS ${PROJECT_SOURCE_DIR} FILES rcu.hpp section_stamp.hpp)
target_compile_features(graftd_trie PUBLIC cxx_std_23)
target_compile_options(graftd_trie PRIVATE -fno-semantic-interposition -ftls-model=initial-exec)
target_link_libraries(graftd_trie PUBLIC Threads::Threads PRIVATE PkgConfig::graftd_urcu)

# Not $<CONFIG:Debug>: in the installed package that would follow the user's configuration, not the library's.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
if(build_type STREQUAL "DEBUG")
    target_compile_definitions(graftd_trie PUBLIC GRAFTD_TRIE_CHECK_SECTIONS)
endif()

add_subdirectory(fractal)
add_subdirectory(htrie)
add_subdirectory(assoc)

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/graftd)
configure_package_config_file(${PROJECT_SOURCE_DIR}/cmake/graftd-config.cmake.in graftd-config.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(graftd-config-version.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS graftd_trie EXPORT graftd-targets
        ARCHIVE COMPONENT trie
        FILE_SET HEADERS DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/graftd COMPONENT trie)
install(EXPORT graftd-targets NAMESPACE graftd:: DESTINATION ${package_dir} COMPONENT trie)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/graftd-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/graftd-config-version.cmake
        DESTINATION ${package_dir} COMPONENT trie)
