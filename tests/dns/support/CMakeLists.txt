add_library(graftd_test_records STATIC records.cpp signer.cpp)
target_link_libraries(graftd_test_records PUBLIC graftd_dnssec graftd_text PRIVATE OpenSSL::Crypto)

add_library(graftd_test_world STATIC fake_network.cpp fake_server.cpp world.cpp)
target_link_libraries(graftd_test_world PUBLIC graftd_engine graftd_test_records)
