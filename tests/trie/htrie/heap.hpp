// Makes operator new fail on request, in the programs that link heap.cpp.
#pragma once

#include <cstddef>
#include <new>

namespace graftd::trie::test {

// While it lives, this thread's allocations fail after the first `allowed`.
class HeapLimit {
public:
    explicit HeapLimit(std::size_t allowed) noexcept;
    ~HeapLimit();
    HeapLimit(const HeapLimit&) = delete;
    HeapLimit& operator=(const HeapLimit&) = delete;
};

// This thread's allocations less its deallocations.
[[nodiscard]] std::ptrdiff_t heap_balance() noexcept;

// Runs `work` with its first allocation failing, then its second, and so on until it gets through.
// After each failure calls `check(leaked_blocks)`. Returns the number of failures.
template <typename Work, typename Check>
std::size_t fail_each_allocation(const Work& work, const Check& check) {
    for (std::size_t allowed = 0;; ++allowed) {
        const std::ptrdiff_t before = heap_balance();
        try {
            const HeapLimit limit{allowed};
            work();
            return allowed;
        } catch (const std::bad_alloc&) {
            check(heap_balance() - before);
        }
    }
}

}  // namespace graftd::trie::test
