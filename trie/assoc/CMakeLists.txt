target_sources(graftd_trie
    PRIVATE audit.cpp tree.cpp
    PUBLIC FILE_SET HEADERS FILES assoc_array.hpp index_key.hpp node.hpp tree.hpp)
