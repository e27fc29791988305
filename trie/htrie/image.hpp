// A table as it is kept in a file. Failures to read or write throw std::system_error.
#pragma once

#include "trie/htrie/table.hpp"

namespace graftd::trie::htrie {

// The table that the file holds, or why there is none.
[[nodiscard]] std::expected<std::unique_ptr<Table>, Origin> load_image(const File& file, const Layout& layout,
                                                                       const Options& options);

// Takes the clean-shutdown mark off the file.
void mark_in_use(File& file, const Table& table);

// Writes the table and then, once that is on the disk, the mark. No handle may be out.
void save_image(File& file, Table& table);

}  // namespace graftd::trie::htrie
