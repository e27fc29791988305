// The Fractal Trie with typed values. The contracts are those of trie.hpp and view.hpp.
#pragma once

#include <new>

#include "trie/fractal/trie.hpp"

namespace graftd::trie {

// Values are copied into leaves as bytes and never destroyed. Store a handle to anything richer.
template <typename T>
concept Storable = std::is_trivially_copyable_v<T> && alignof(T) <= alignof(std::uint64_t);

// A key given as bytes or as text.
struct AnyKey : Key {
    template <std::convertible_to<Key> Bytes>
    AnyKey(const Bytes& bytes) noexcept : Key{bytes} {}
    template <std::convertible_to<std::string_view> Text>
    AnyKey(const Text& text) noexcept : Key{as_key(text)} {}
};

template <Storable T>
[[nodiscard]] const T& value_as(const Leaf& leaf) noexcept {
    return *std::launder(reinterpret_cast<const T*>(leaf.data()));
}

template <Storable T>
class MapView {
public:
    struct Prefix {
        std::size_t size = 0;
        const T* value = nullptr;
    };

    explicit MapView(View view) noexcept : view_{view} {}

    [[nodiscard]] bool empty() const noexcept { return view_.empty(); }
    [[nodiscard]] MapView below(AnyKey prefix) const noexcept { return MapView{view_.below(prefix)}; }

    // The key's first value, or null.
    [[nodiscard]] const T* find(AnyKey key) const noexcept { return first_of(view_.find(key)); }
    [[nodiscard]] auto find_all(AnyKey key) const noexcept {
        return view_.find(key) | std::views::transform(value_as<T>);
    }
    [[nodiscard]] Prefix longest_prefix(AnyKey key) const noexcept {
        const auto [size, chain] = view_.longest_prefix(key);
        return {size, first_of(chain)};
    }

    // Calls `visit(key, value)` for every value, in order.
    template <std::invocable<Key, const T&> Visit>
    void for_each(Visit visit) const {
        for (const auto& [key, chain] : view_) {
            for (const Leaf& leaf : chain) visit(key, value_as<T>(leaf));
        }
    }

    // For a Cursor, and the lookups that have no typed form. Read their leaves with value_as<T>().
    [[nodiscard]] View untyped() const noexcept { return view_; }

private:
    static const T* first_of(Chain chain) noexcept { return chain ? &value_as<T>(chain.front()) : nullptr; }

    View view_;
};

// What a Map and a MapEdit have in common.
template <Storable T, std::derived_from<Writer> Untyped>
class MapWriter {
public:
    [[nodiscard]] MapView<T> writer_view() const noexcept { return MapView<T>{untyped_.writer_view()}; }

    const T& append(AnyKey key, const T& value) { return value_as<T>(untyped_.append(key, bytes_of(value))); }
    bool insert(AnyKey key, const T& value) { return untyped_.insert(key, bytes_of(value)) != nullptr; }
    const T& assign(AnyKey key, const T& value) { return value_as<T>(untyped_.assign(key, bytes_of(value))); }
    bool erase(AnyKey key) { return untyped_.erase(key); }

    // `stored` is a reference into the map.
    bool replace(AnyKey key, const T& stored, const T& value) {
        return untyped_.replace(key, Leaf::holding(&stored), bytes_of(value)) != nullptr;
    }
    bool erase(AnyKey key, const T& stored) { return untyped_.erase(key, Leaf::holding(&stored)); }

    [[nodiscard]] Untyped& untyped() noexcept { return untyped_; }

protected:
    explicit MapWriter(Untyped untyped) noexcept : untyped_{std::move(untyped)} {}

    Untyped untyped_;

private:
    static Value bytes_of(const T& value) noexcept {
        return std::span{reinterpret_cast<const std::uint8_t*>(std::addressof(value)), sizeof(T)};
    }
};

template <Storable T>
class MapEdit : public MapWriter<T, Edit> {
public:
    explicit MapEdit(Trie& trie) : MapWriter<T, Edit>{Edit{trie}} {}

    void publish() noexcept { this->untyped_.publish(); }
    void apply() noexcept { this->untyped_.apply(); }
    void cancel() noexcept { this->untyped_.cancel(); }
};

template <Storable T>
class Map : public MapWriter<T, Trie> {
public:
    explicit Map(const Group& group = Group{}) noexcept : Map{Trie{group}} {}
    // All the trie's values must be Ts.
    explicit Map(Trie trie) noexcept : MapWriter<T, Trie>{std::move(trie)} {}

    // An empty staging map of the same group.
    [[nodiscard]] Map staging() const noexcept { return Map{Trie::staging(this->untyped_.group())}; }

    [[nodiscard]] MapView<T> view(const rcu::ReadGuard& guard) const noexcept {
        return MapView<T>{this->untyped_.view(guard)};
    }
    MapView<T> view(const rcu::ReadGuard&&) const = delete;

    [[nodiscard]] MapEdit<T> edit() { return MapEdit<T>{this->untyped_}; }

    template <std::predicate<Key, const T&> Unwanted>
    std::size_t collect(Unwanted unwanted) {
        return this->untyped_.collect(
            [&](Key key, const Leaf& leaf) { return unwanted(key, value_as<T>(leaf)); });
    }

    [[nodiscard]] std::expected<void, GraftError> graft(AnyKey prefix, Map& source) {
        return this->untyped_.graft(prefix, source.untyped_);
    }
    [[nodiscard]] std::expected<void, GraftError> graft_swap(AnyKey prefix, Map& other) {
        return this->untyped_.graft_swap(prefix, other.untyped_);
    }
    [[nodiscard]] std::expected<Map, GraftError> detach(AnyKey prefix) {
        auto detached = this->untyped_.detach(prefix);
        if (!detached) return std::unexpected{detached.error()};
        return Map{std::move(*detached)};
    }
};

}  // namespace graftd::trie
