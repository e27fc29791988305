graftd_test(trie-assoc SOURCES assoc_test.cpp model_test.cpp LIBRARIES graftd::trie graftd_failing_heap)
graftd_doc_example(assoc)
