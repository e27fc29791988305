// The HTrie over untyped bytes. htrie.hpp puts types on it, and documents it.
#pragma once

#include <expected>
#include <memory>
#include <optional>

#include "trie/fractal/function_ref.hpp"
#include "trie/htrie/options.hpp"

namespace graftd::trie::htrie {

class File;
struct Table;

class RawHandle {
public:
    using Data = const std::uint8_t*;
    // Given the record or null, returns the record to store or null.
    using Change = FunctionRef<Data(Data record)>;
    using Visitor = FunctionRef<void(Data key, Data record)>;
    using Predicate = FunctionRef<bool(Data key, Data record)>;

    bool visit(Data key, FunctionRef<void(Data record)> visitor);
    std::expected<void, Refusal> update(Data key, Change change);
    std::expected<void, Refusal> append(Data key, Data record) noexcept;
    std::expected<std::size_t, Refusal> erase(Data key) noexcept;
    std::size_t erase_if(Predicate doomed);
    std::size_t erase_if(Sweep& sweep, std::size_t chains, Predicate doomed);
    void for_each(Visitor visitor);
    void for_each(Data key, Visitor visitor);

private:
    friend class RawTrie;
    struct Leave {
        unsigned seat;
        void operator()(Table* table) const noexcept;
    };

    RawHandle(Table& table, unsigned seat) noexcept : table_{&table, Leave{seat}} {}
    [[nodiscard]] unsigned seat() const noexcept { return table_.get_deleter().seat; }

    // These take the chain at `hash`, narrowed to `key` unless that is null, and move `hash` past it.
    std::expected<std::size_t, Refusal> erase_in_chain(std::uint64_t& hash, Data key, Predicate doomed);
    void visit_chain(std::uint64_t& hash, Data key, Visitor visitor);

    std::unique_ptr<Table, Leave> table_;
};

class RawTrie {
public:
    [[nodiscard]] static std::expected<RawTrie, std::string> open(std::size_t key_size,
                                                                  std::size_t record_size,
                                                                  const Options& options);
    RawTrie(RawTrie&& other) noexcept;
    RawTrie& operator=(RawTrie&& other) noexcept;
    ~RawTrie();

    [[nodiscard]] std::optional<RawHandle> handle();
    [[nodiscard]] Origin origin() const noexcept { return origin_; }
    [[nodiscard]] std::size_t size() const noexcept;
    [[nodiscard]] std::size_t capacity() const noexcept;
    [[nodiscard]] std::expected<Census, std::string> audit() const;
    std::expected<void, std::string> close();

private:
    RawTrie(std::unique_ptr<File> file, std::unique_ptr<Table> table, Origin origin) noexcept;

    std::unique_ptr<File> file_;
    std::unique_ptr<Table> table_;
    Origin origin_;
};

}  // namespace graftd::trie::htrie
