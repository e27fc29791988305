#include "tests/trie/htrie/heap.hpp"

#include <algorithm>
#include <cstdlib>
#include <optional>

namespace {

thread_local std::optional<std::size_t> allowance;
thread_local std::ptrdiff_t balance = 0;

void* allocate(std::size_t size, std::size_t alignment = alignof(std::max_align_t)) noexcept {
    if (allowance == 0U) return nullptr;
    void* block = nullptr;
    if (posix_memalign(&block, alignment, std::max<std::size_t>(size, 1)) != 0) return nullptr;
    if (allowance) --*allowance;
    ++balance;
    return block;
}

void* or_throw(void* block) {
    if (block == nullptr) throw std::bad_alloc{};
    return block;
}

void deallocate(void* block) noexcept {
    if (block != nullptr) --balance;
    std::free(block);
}

}  // namespace

namespace graftd::trie::test {

HeapLimit::HeapLimit(std::size_t allowed) noexcept {
    allowance = allowed;
}

HeapLimit::~HeapLimit() {
    allowance.reset();
}

std::ptrdiff_t heap_balance() noexcept {
    return balance;
}

}  // namespace graftd::trie::test

void* operator new(std::size_t size) {
    return or_throw(allocate(size));
}
void* operator new(std::size_t size, std::align_val_t alignment) {
    return or_throw(allocate(size, static_cast<std::size_t>(alignment)));
}
void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
    return allocate(size);
}
void operator delete(void* block) noexcept {
    deallocate(block);
}
void operator delete(void* block, std::size_t) noexcept {
    deallocate(block);
}
void operator delete(void* block, std::align_val_t) noexcept {
    deallocate(block);
}
void operator delete(void* block, std::size_t, std::align_val_t) noexcept {
    deallocate(block);
}
