// Checks every invariant of a table. It trusts no offset, since it also vets files.
#include <algorithm>

#include "trie/htrie/chain.hpp"
#include "trie/htrie/table.hpp"

namespace graftd::trie::htrie {
namespace {

struct Violation {
    const char* what;
};

void require(bool holds, const char* otherwise) {
    if (!holds) throw Violation{otherwise};
}

// Sees that each block that a pool has handed out is in exactly one place.
class Ledger {
public:
    explicit Ledger(const Pool& pool) : claimed_(pool.state().used) {
        const auto idle = pool.idle_blocks();
        require(idle.has_value(), "a free list is broken");
        for (const BlockNumber block : *idle) claim(block);
    }

    // Comes before any read of the block. As no block passes twice, a loop in a damaged file ends here too.
    void claim(BlockNumber block) {
        require(block != no_block && block <= claimed_.size(), "an offset is out of range");
        require(!claimed_[block - 1], "a block is in two places");
        claimed_[block - 1] = true;
    }

    void close() const { require(std::ranges::count(claimed_, false) == 0, "a block has leaked"); }

private:
    std::vector<bool> claimed_;
};

class Auditor {
public:
    explicit Auditor(const Table& table)
        : table_{table}, nodes_{table.nodes}, buckets_{table.buckets}, entries_{table.entries} {}

    Census run() {
        for (std::size_t digit = 0; digit < layout_.root_links(); ++digit) {
            check_link(table_.root()[digit], digit, layout_.root_bits);
        }
        for (const Ledger* ledger : {&nodes_, &buckets_, &entries_}) ledger->close();
        require(census_.entries == table_.size, "the count of entries is wrong");
        require(census_.entries <= layout_.capacity, "the capacity is exceeded");
        census_.bytes = layout_.root_links() * sizeof(Link) + census_.nodes * sizeof(IndexNode) +
                        census_.buckets * sizeof(Bucket) +
                        (layout_.in_place() ? 0 : census_.entries * layout_.entries.block_size);
        return census_;
    }

private:
    void check_link(std::uint32_t target, std::uint64_t prefix, unsigned depth) {
        if (target == no_block) return;
        if (!is_node(target)) return check_chain(target & ~bucket_flag, prefix, depth);

        require(depth < layout_.index_bits, "the index is too deep");
        nodes_.claim(target);
        ++census_.nodes;
        for (unsigned digit = 0; digit < fanout; ++digit) {
            check_link(table_.node(target).links[digit], (prefix << node_bits) | digit, depth + node_bits);
        }
    }

    void check_chain(BlockNumber block, std::uint64_t prefix, unsigned depth) {
        const unsigned longest = depth == layout_.index_bits ? max_chain : 1;
        for (unsigned length = 1;; ++length) {
            require(length <= longest, "a chain is too long");
            buckets_.claim(block);
            ++census_.buckets;
            const Bucket& bucket = table_.bucket(block);
            require(bucket.occupied != 0 && bucket.occupied <= layout_.all_slots(), "a bitmap is wrong");
            for (std::uint32_t left = bucket.occupied; left != 0; left &= left - 1) {
                check_slot(&bucket.slots[std::countr_zero(left) * layout_.slot_size], prefix, depth);
            }
            if (bucket.next == no_block) return;
            require(bucket.occupied == layout_.all_slots(), "a chain has a hole");
            block = bucket.next;
        }
    }

    void check_slot(const std::uint8_t* slot, std::uint64_t prefix, unsigned depth) {
        const std::uint8_t* entry = slot;
        if (!layout_.in_place()) {
            entries_.claim(read_stub(slot).entry);
            entry = table_.entries.address(read_stub(slot).entry);
        }
        const std::uint64_t hash = table_.hash(entry + layout_.record_size);
        require(hash_digit(hash, 0, depth) == prefix, "an entry is under the wrong link");
        require(layout_.in_place() || read_stub(slot).tag == static_cast<std::uint32_t>(hash),
                "a tag is wrong");
        ++census_.entries;
    }

    const Table& table_;
    const Layout& layout_ = table_.layout;
    Ledger nodes_;
    Ledger buckets_;
    Ledger entries_;
    Census census_;
};

}  // namespace

std::expected<Census, std::string> Table::audit() const try {
    return Auditor{*this}.run();
} catch (const Violation& violation) {
    return std::unexpected(violation.what);
}

}  // namespace graftd::trie::htrie
