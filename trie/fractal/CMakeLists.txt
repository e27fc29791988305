target_sources(graftd_trie
    PRIVATE
        arena.cpp batch.cpp bottom_up.cpp builder.cpp change.cpp cursor.cpp heap.cpp hub.cpp node.cpp pack.cpp
        shape.cpp site.cpp slabs.cpp trie.cpp view.cpp writer.cpp
    PUBLIC FILE_SET HEADERS FILES
        batch.hpp cursor.hpp function_ref.hpp group.hpp key.hpp leaf.hpp map.hpp ref.hpp trie.hpp view.hpp)

# An object of its own, so that the test which counts cache lines can link a traced copy in its place.
set_source_files_properties(view.cpp TARGET_DIRECTORY graftd_trie PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
