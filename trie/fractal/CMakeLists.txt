target_sources(graftd_trie
    PRIVATE
        arena.cpp builder.cpp change.cpp cursor.cpp heap.cpp hub.cpp node.cpp pack.cpp shape.cpp site.cpp
        slabs.cpp trie.cpp view.cpp writer.cpp
    PUBLIC FILE_SET HEADERS FILES
        cursor.hpp function_ref.hpp group.hpp key.hpp leaf.hpp map.hpp ref.hpp trie.hpp view.hpp)
