graftd_test(local SOURCES local_files_test.cpp LIBRARIES graftd_local)
