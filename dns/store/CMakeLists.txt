graftd_dns_library(store
    SOURCES archive.cpp fingerprint.cpp key_walk.cpp manifest.cpp state_file.cpp
    PUBLIC graftd::trie graftd_wire
    PRIVATE ZLIB::ZLIB)
