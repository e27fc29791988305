graftd_test(trie-rcu SOURCES rcu_test.cpp LIBRARIES graftd::trie)

add_subdirectory(htrie)
add_subdirectory(assoc)
