// The place of a key in a trie, and the one way in which a trie is changed: putting something there.
#pragma once

#include "trie/fractal/builder.hpp"

namespace graftd::trie::fractal {

class Site {
public:
    enum class Of {
        value,     // the chain of exactly this key
        sub_trie,  // all that begins with this key
    };

    // It borrows `key`, which must be within max_key_size, and holds good until the trie next changes.
    Site(Ref root, Key key, Of what) noexcept;

    // What is there now, with a lead that starts where the key ends. Null if nothing is.
    [[nodiscard]] Ref found() const noexcept { return found_ ? at_.after(rest_.size()) : Ref{}; }

    // How much of the end of the key a value put here has to keep.
    [[nodiscard]] std::size_t tail_size() const noexcept;

    // Prepares `change` to put `replacement`, which may be null, in the place of found(). What was found is
    // the caller's to drop or keep. The nodes above are written in place where that is allowed and takes a
    // single visible store, and copied otherwise.
    void put(Change& change, Ref replacement) const;

private:
    [[nodiscard]] Ref fork(Builder& builder, Ref added) const;

    // The nodes passed and the edges taken out of them.
    std::array<Ref, max_key_size + 1> nodes_;
    std::array<std::int16_t, max_key_size + 1> edges_;
    std::size_t depth_ = 0;
    Ref at_;                  // what the last edge leads to
    Key rest_;                // the key from there on
    std::size_t common_ = 0;  // how much of rest_ matches the lead of at_
    bool found_ = false;
};

}  // namespace graftd::trie::fractal
