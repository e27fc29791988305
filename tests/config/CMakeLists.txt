graftd_test(config SOURCES reader_test.cpp LIBRARIES graftd_config)
target_compile_definitions(config-tests PRIVATE GRAFTD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
