graftd_test(dnssec SOURCES denial_test.cpp public_key_test.cpp signature_test.cpp LIBRARIES graftd_test_records)
