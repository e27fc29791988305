graftd_test(cache SOURCES cache_test.cpp LIBRARIES graftd_cache graftd_test_records)
