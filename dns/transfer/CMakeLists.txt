graftd_dns_library(transfer
    SOURCES notify.cpp schedule.cpp transfer.cpp tsig.cpp
    PUBLIC graftd_dnssec graftd_text
    PRIVATE OpenSSL::Crypto)
