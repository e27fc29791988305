graftd_test(wire SOURCES message_test.cpp name_test.cpp LIBRARIES graftd_test_records)
