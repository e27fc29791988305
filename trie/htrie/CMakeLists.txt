target_sources(graftd_trie
    PRIVATE attempt.cpp audit.cpp image.cpp layout.cpp pool.cpp raw_handle.cpp raw_trie.cpp siphash.cpp
            storage.cpp table.cpp
    PUBLIC FILE_SET HEADERS FILES htrie.hpp options.hpp raw.hpp siphash.hpp)
