add_executable(graftd command_line.cpp daemon.cpp installed_config.cpp main.cpp)
cmake_path(APPEND installed_programs ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_BINDIR})
cmake_path(APPEND installed_config ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_SYSCONFDIR} graftd graftd.toml)
cmake_path(RELATIVE_PATH installed_config BASE_DIRECTORY ${installed_programs})
target_compile_definitions(graftd PRIVATE GRAFTD_CONFIG_FROM_BINDIR="${installed_config}")
target_link_libraries(graftd PRIVATE graftd_service CLI11::CLI11)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
# A sanitizer must see every block being freed.
if(NOT GRAFTD_SANITIZE)
    target_sources(graftd PRIVATE allocation.cpp)
endif()
