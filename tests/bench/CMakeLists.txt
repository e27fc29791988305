add_subdirectory(trie)
