graftd_test(transfer SOURCES transfer_test.cpp LIBRARIES graftd_transfer)
