// Gathers entries into the blocks of a state file. Adding never touches the disk, so it may be done under a
// ReadGuard.
#pragma once

#include <vector>

#include "dns/store/state_file.hpp"

namespace graftd::dns {

class BlockWriter {
public:
    explicit BlockWriter(StateWriter& file) noexcept : file_{file} {}

    // The block to append one entry to.
    [[nodiscard]] Buffer& next_entry() {
        if (block_.size() >= block_size) full_.push_back(std::exchange(block_, {}));
        return block_;
    }
    void write_full_blocks() noexcept {
        for (const Buffer& block : full_) file_.write(block);
        full_.clear();
    }
    void finish() noexcept {
        write_full_blocks();
        file_.write(block_);
    }

private:
    static constexpr std::size_t block_size = std::size_t{256} << 10;

    StateWriter& file_;
    std::vector<Buffer> full_;
    Buffer block_;
};

}  // namespace graftd::dns
