#include "trie/fractal/batch.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <stdexcept>

#include "trie/fractal/bottom_up.hpp"
#include "trie/fractal/leaf_block.hpp"
#include "trie/fractal/pack.hpp"

namespace graftd::trie {
namespace {

using KeySize = std::uint16_t;
using ValueSize = std::uint32_t;
constexpr std::size_t record_header_size = sizeof(KeySize) + sizeof(ValueSize);

// Records are read in an order that is not theirs, so each is asked for this many items ahead.
constexpr std::size_t items_ahead = 16;

// Most records are shorter than a cache line, but half of them lie across two.
void prefetch_record(const std::uint8_t* record) noexcept {
    constexpr std::size_t usual_size = 40;
    __builtin_prefetch(record);
    __builtin_prefetch(record + usual_size);
}

template <typename Number>
Number number_at(const std::uint8_t* bytes) noexcept {
    Number number;
    std::memcpy(&number, bytes, sizeof number);
    return number;
}

template <typename Number>
std::uint8_t* put_number(std::uint8_t* bytes, Number number) noexcept {
    std::memcpy(bytes, &number, sizeof number);
    return bytes + sizeof number;
}

struct Item {
    std::uint64_t window;  // the Sorter's
    std::uint8_t* record;  // key size | value size | key | value

    [[nodiscard]] Key key() const noexcept {
        return {record + record_header_size, number_at<KeySize>(record)};
    }
    [[nodiscard]] std::span<std::uint8_t> value() const noexcept {
        return {record + record_header_size + key().size(), number_at<ValueSize>(record + sizeof(KeySize))};
    }
};

// A stable radix sort, from the most significant byte. Each item holds a *window* of its key: seven bytes,
// and then how many are left, up to eight. Windows sort as keys do, so a record is read once in seven bytes.
class Sorter {
public:
    // `spare` has room for as many items.
    static void sort(std::span<Item> items, Item* spare) noexcept { Sorter{spare}.sort_from(items, 0); }

private:
    static constexpr std::size_t window_size = sizeof(std::uint64_t) - 1;
    static constexpr std::size_t fewest_to_distribute = 40;

    explicit Sorter(Item* spare) noexcept : spare_{spare} {}

    static std::uint64_t window_of(Key rest) noexcept {
        constexpr std::uint64_t goes_on = window_size + 1;
        if (rest.size() > window_size)
            return (std::byteswap(number_at<std::uint64_t>(rest.data())) & ~std::uint64_t{UINT8_MAX}) |
                   goes_on;
        std::uint64_t window = rest.size();
        for (std::size_t i = 0; i < rest.size(); ++i)
            window |= std::uint64_t{rest[i]} << (window_size - i) * fractal::byte_bits;
        return window;
    }

    // The keys agree in their first `depth` bytes.
    void sort_from(std::span<Item> items, std::size_t depth) noexcept {
        for (std::size_t i = 0; i < items.size(); ++i) {
            if (i + items_ahead < items.size()) __builtin_prefetch(items[i + items_ahead].record + depth);
            items[i].window = window_of(items[i].key().subspan(depth));
        }
        sort_windows(items);
        for (std::size_t start = 0, end = 0; start < items.size(); start = end) {
            const std::uint64_t window = items[start].window;
            for (; end < items.size() && items[end].window == window; ++end) {
                if (end + items_ahead < items.size()) prefetch_record(items[end + items_ahead].record);
            }
            if (end - start > 1 && (window & UINT8_MAX) > window_size)
                sort_from(items.subspan(start, end - start), depth + window_size);
        }
    }

    static void insert_each(std::span<Item> items) noexcept {
        for (std::size_t next = 1; next < items.size(); ++next) {
            const Item item = items[next];
            std::size_t place = next;
            for (; place > 0 && items[place - 1].window > item.window; --place)
                items[place] = items[place - 1];
            items[place] = item;
        }
    }

    // Not inlined, so that its counts are not on the stack for each window of a long key.
    [[gnu::noinline]] void sort_windows(std::span<Item> items) noexcept {
        if (items.size() < fewest_to_distribute) return insert_each(items);
        std::uint64_t differences = 0;
        for (const Item& item : items) differences |= item.window ^ items.front().window;
        if (differences == 0) return;
        const auto shift =
            static_cast<unsigned>(std::bit_width(differences) - 1) / fractal::byte_bits * fractal::byte_bits;

        std::array<std::size_t, fractal::byte_values> places{};
        for (const Item& item : items) ++places[item.window >> shift & UINT8_MAX];
        std::exclusive_scan(places.begin(), places.end(), places.begin(), std::size_t{0});
        for (const Item& item : items) spare_[places[item.window >> shift & UINT8_MAX]++] = item;
        std::copy_n(spare_, items.size(), items.begin());

        for (std::size_t start = 0; const std::size_t end : places) {
            if (end - start > 1) sort_windows(items.subspan(start, end - start));
            start = end;
        }
    }

    Item* spare_;
};

}  // namespace

void Batch::Free::operator()(void* memory) const noexcept {
    std::free(memory);
}

// All of it is soon written, and with small pages the faults would take a fifth of a build's time.
template <typename Element>
std::unique_ptr<Element, Batch::Free> Batch::allocate(std::size_t count) {
    constexpr std::size_t huge_page = std::size_t{2} << 20;
    const std::size_t size = std::max<std::size_t>(count, 1) * sizeof(Element);
    const std::size_t whole_pages = fractal::round_up(size, huge_page);
    void* const memory = size < huge_page ? std::malloc(size) : std::aligned_alloc(huge_page, whole_pages);
    if (memory == nullptr) throw std::bad_alloc{};
    if (size >= huge_page) madvise(memory, whole_pages, MADV_HUGEPAGE);
    return std::unique_ptr<Element, Free>{static_cast<Element*>(memory)};
}

template <typename Visit>
void Batch::for_each_record(Visit visit) const {
    for (const Block& block : blocks_) {
        for (Item item{0, block.memory.get()}; item.record < block.memory.get() + block.used;
             item.record = std::to_address(item.value().end()))
            visit(item);
    }
}

void Batch::for_each_key(FunctionRef<void(Key)> visit) const {
    for_each_record([&](const Item& item) { visit(item.key()); });
}

void Batch::add(Key key, Value value) {
    if (key.size() > max_key_size) throw std::length_error{"a key is over the limit of 1024 bytes"};
    if (value.size() > max_value_size) throw std::length_error{"a value is over the limit of 16 MiB"};
    const std::size_t size = record_header_size + key.size() + value.size();
    if (blocks_.empty() || size > blocks_.back().size - blocks_.back().used) {
        // Blocks double, so a few keys take little memory and many take few allocations.
        constexpr std::size_t smallest_block = std::size_t{4} << 10;
        constexpr std::size_t largest_block = std::size_t{32} << 20;
        const std::size_t doubled = blocks_.empty() ? smallest_block : 2 * blocks_.back().size;
        const std::size_t block_size = std::max(size, std::min(doubled, largest_block));
        blocks_.push_back({allocate<std::uint8_t>(block_size), block_size});
    }
    const Item item{0, blocks_.back().memory.get() + blocks_.back().used};
    std::uint8_t* const value_size = put_number(item.record, static_cast<KeySize>(key.size()));
    std::ranges::copy(key, put_number(value_size, static_cast<ValueSize>(value.size())));
    value.write_to(item.value());

    blocks_.back().used += size;
    ++size_;
    is_sorted_ = is_sorted_ && as_text(last_key_) <= as_text(key);
    last_key_ = item.key();
}

void Batch::for_each_sorted(FunctionRef<void(Key, std::span<const std::uint8_t>)> visit) const {
    const auto index = allocate<Item>(size_);
    const std::span items{index.get(), size_};
    for_each_record([next = items.begin()](const Item& item) mutable { *next++ = item; });
    if (!is_sorted_) Sorter::sort(items, allocate<Item>(items.size()).get());
    for (std::size_t i = 0; i < items.size(); ++i) {
        if (i + items_ahead < items.size()) prefetch_record(items[i + items_ahead].record);
        visit(items[i].key(), items[i].value());
    }
}

Trie Batch::build(const Group& group) && {
    Batch batch = std::exchange(*this, {});
    Trie trie = Trie::staging(group);
    fractal::BottomUp builder{trie};
    Key last;
    std::vector<Value> values;
    batch.for_each_sorted([&](Key key, std::span<const std::uint8_t> value) {
        if (!values.empty() && as_text(key) != as_text(last)) {
            builder.add(last, values, key);
            values.clear();
        }
        trie.admit(key);
        last = key;
        values.emplace_back(value);
    });
    if (!values.empty()) builder.add(last, values, std::nullopt);

    batch = {};
    trie.churn_ = 0;
    while (group.heap().wants_packing() && pack_slice(group.heap(), trie.root(), false, trie.pack_hand_)) {
    }
    return trie;
}

}  // namespace graftd::trie
