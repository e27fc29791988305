graftd_dns_library(dnssec
    SOURCES nsec3_hash.cpp
    PUBLIC graftd_wire
    PRIVATE OpenSSL::Crypto)
