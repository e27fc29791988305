target_sources(graftd_trie
    PUBLIC FILE_SET HEADERS FILES
        cursor.hpp function_ref.hpp group.hpp key.hpp leaf.hpp ref.hpp trie.hpp view.hpp)
