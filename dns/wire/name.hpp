// Domain names in uncompressed wire format. They keep their case and compare without it.
#pragma once

#include <array>
#include <compare>
#include <cstring>
#include <expected>
#include <optional>
#include <string>
#include <string_view>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_name_size = 255;
inline constexpr std::size_t max_label_size = 63;

// A well-formed name in someone else's memory. The default is the root.
class NameView {
public:
    constexpr NameView() noexcept = default;
    // `wire` must be exactly one well-formed name.
    constexpr explicit NameView(Bytes wire) noexcept : wire_{wire} {}

    // The name at the start of bytes that are known to begin with one.
    [[nodiscard]] static NameView at(const std::uint8_t* wire) noexcept {
        std::size_t size = 0;
        while (wire[size] != 0) size += wire[size] + 1U;
        return NameView{Bytes{wire, size + 1}};
    }
    // The uncompressed name at the start of untrusted bytes, if there is one.
    [[nodiscard]] static std::optional<NameView> read(Bytes bytes) noexcept;

    [[nodiscard]] constexpr Bytes wire() const noexcept { return wire_; }
    [[nodiscard]] constexpr std::size_t size() const noexcept { return wire_.size(); }
    [[nodiscard]] constexpr bool is_root() const noexcept { return size() == 1; }
    [[nodiscard]] constexpr bool is_wildcard() const noexcept { return wire_[0] == 1 && wire_[1] == '*'; }
    [[nodiscard]] constexpr Bytes first_label() const noexcept { return wire_.subspan(1, wire_[0]); }
    // The root is its own parent.
    [[nodiscard]] constexpr NameView parent() const noexcept {
        return is_root() ? *this : NameView{wire_.subspan(wire_[0] + 1U)};
    }
    // The root has no labels.
    [[nodiscard]] std::size_t label_count() const noexcept;
    // The ancestor with this many labels, or the name itself if it has no more than that.
    [[nodiscard]] NameView suffix(std::size_t labels) const noexcept;
    // At or below `zone`.
    [[nodiscard]] bool is_within(NameView zone) const noexcept;
    [[nodiscard]] bool is_below(NameView zone) const noexcept {
        return size() > zone.size() && is_within(zone);
    }

private:
    static constexpr std::array<std::uint8_t, 1> root_wire{};
    Bytes wire_{root_wire};
};

enum class NameError { empty, empty_label, label_too_long, name_too_long, bad_escape };

// A name that owns its bytes, without using the heap. The default is the root.
class Name {
public:
    Name() noexcept { wire_[0] = 0; }
    Name(NameView name) noexcept { assign(name); }
    Name(const Name& other) noexcept { assign(other); }
    Name& operator=(const Name& other) noexcept {
        if (this != &other) assign(other);
        return *this;
    }

    // Master-file text (RFC 1035 section 5.1). `origin` completes a name that does not end in a dot.
    [[nodiscard]] static std::expected<Name, NameError> parse(std::string_view text,
                                                              NameView origin = {}) noexcept;

    operator NameView() const noexcept { return view(); }
    [[nodiscard]] NameView view() const noexcept { return NameView{wire()}; }

    [[nodiscard]] Bytes wire() const noexcept { return {wire_.data(), size_}; }
    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    [[nodiscard]] bool is_root() const noexcept { return view().is_root(); }
    [[nodiscard]] bool is_wildcard() const noexcept { return view().is_wildcard(); }
    [[nodiscard]] Bytes first_label() const noexcept { return view().first_label(); }
    [[nodiscard]] NameView parent() const noexcept { return view().parent(); }
    [[nodiscard]] std::size_t label_count() const noexcept { return view().label_count(); }
    [[nodiscard]] NameView suffix(std::size_t labels) const noexcept { return view().suffix(labels); }
    [[nodiscard]] bool is_within(NameView zone) const noexcept { return view().is_within(zone); }
    [[nodiscard]] bool is_below(NameView zone) const noexcept { return view().is_below(zone); }

private:
    void assign(NameView name) noexcept {
        std::memmove(wire_.data(), name.wire().data(), name.size());
        size_ = static_cast<std::uint8_t>(name.size());
    }

    std::array<std::uint8_t, max_name_size> wire_;
    std::uint8_t size_ = 1;
};

[[nodiscard]] inline bool operator==(NameView left, NameView right) noexcept {
    return left.size() == right.size() && equal_ignoring_case(left.wire(), right.wire());
}

// Canonical order (RFC 4034 section 6.1).
[[nodiscard]] std::weak_ordering operator<=>(NameView left, NameView right) noexcept;

// Each of these three gives nothing if the result would not be a legal name.
[[nodiscard]] std::optional<Name> prepend_label(Bytes label, NameView parent) noexcept;
[[nodiscard]] std::optional<Name> wildcard_under(NameView parent) noexcept;
// DNAME substitution (RFC 6672 section 2.2). `name` must be within `suffix`.
[[nodiscard]] std::optional<Name> replace_suffix(NameView name, NameView suffix,
                                                 NameView replacement) noexcept;

[[nodiscard]] Name lower_case(NameView name) noexcept;
// The deepest name that both are within, as a view into `left`.
[[nodiscard]] NameView common_ancestor(NameView left, NameView right) noexcept;

// Absolute, escaped, printable ASCII: safe in a master file, a log and a terminal.
[[nodiscard]] std::string to_text(NameView name);
[[nodiscard]] std::string_view to_text(NameError error) noexcept;

}  // namespace graftd::dns
