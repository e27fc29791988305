graftd_dns_library(store
    SOURCES state_file.cpp
    PUBLIC graftd_wire
    PRIVATE ZLIB::ZLIB)
