graftd_test(store SOURCES state_file_test.cpp LIBRARIES graftd_test_records)
