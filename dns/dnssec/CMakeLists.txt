graftd_dns_library(dnssec
    SOURCES anchor_tracker.cpp crypto.cpp denial.cpp denial_chain.cpp keyring.cpp missing_domains.cpp nsec3_hash.cpp public_key.cpp
            root_anchors.cpp signature.cpp
    PUBLIC graftd_store graftd::trie
    PRIVATE graftd_text OpenSSL::Crypto PkgConfig::ldns)
# OpenSSL's newer digest interface allocates for every hash, and NSEC3 hashes are made while answering.
target_compile_definitions(graftd_dnssec PRIVATE OPENSSL_SUPPRESS_DEPRECATED)
