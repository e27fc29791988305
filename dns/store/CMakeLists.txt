graftd_dns_library(store
    SOURCES archive.cpp fingerprint.cpp manifest.cpp state_file.cpp
    PUBLIC graftd_wire
    PRIVATE graftd::trie ZLIB::ZLIB)
