graftd_dns_library(cache
    SOURCES cache.cpp cache_clock.cpp cache_file.cpp cache_key.cpp cache_link.cpp cache_walk.cpp entry.cpp
            flush_log.cpp store_queue.cpp invalidation.cpp
    PUBLIC graftd_store graftd::trie
    PRIVATE graftd_text)
