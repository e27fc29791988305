graftd_dns_library(resolver
    SOURCES settings.cpp
    PUBLIC graftd_wire)
