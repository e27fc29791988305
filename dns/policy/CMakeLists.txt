graftd_dns_library(policy
    SOURCES rate_limiter.cpp
    PUBLIC graftd_wire graftd::trie)
