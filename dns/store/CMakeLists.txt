graftd_dns_library(store
    SOURCES archive.cpp fingerprint.cpp manifest.cpp state_file.cpp version_diff.cpp
    PUBLIC graftd::trie graftd_wire
    PRIVATE ZLIB::ZLIB)
