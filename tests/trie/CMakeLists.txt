graftd_test(trie-rcu SOURCES rcu_test.cpp LIBRARIES graftd::trie)

add_subdirectory(fractal)
add_subdirectory(htrie)
add_subdirectory(assoc)
add_subdirectory(package)
