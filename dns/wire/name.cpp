#include "dns/wire/name.hpp"

#include <algorithm>
#include <cassert>

#include "dns/wire/name_key.hpp"

namespace graftd::dns {
namespace {

using NameBytes = std::array<std::uint8_t, max_name_size>;

bool is_digit(char character) noexcept {
    return character >= '0' && character <= '9';
}

// Consumes what follows a backslash: \DDD or \X.
std::optional<std::uint8_t> take_escape(std::string_view& text) noexcept {
    if (text.empty()) return std::nullopt;
    if (!is_digit(text[0])) {
        const auto byte = static_cast<std::uint8_t>(text[0]);
        text.remove_prefix(1);
        return byte;
    }
    if (text.size() < 3 || !is_digit(text[1]) || !is_digit(text[2])) return std::nullopt;
    const int value = (text[0] - '0') * 100 + (text[1] - '0') * 10 + (text[2] - '0');
    text.remove_prefix(3);
    if (value > 255) return std::nullopt;
    return static_cast<std::uint8_t>(value);
}

// Joins some labels and a name.
std::optional<Name> concatenate(Bytes labels, NameView tail) noexcept {
    const std::size_t size = labels.size() + tail.size();
    if (size > max_name_size) return std::nullopt;
    NameBytes wire;
    std::ranges::copy(tail.wire(), std::ranges::copy(labels, wire.begin()).out);
    return Name{NameView{Bytes{wire.data(), size}}};
}

void append_label_text(std::string& text, Bytes label) {
    constexpr std::string_view special = R"(."();\@$)";
    for (const std::uint8_t byte : label) {
        const auto character = static_cast<char>(byte);
        if (byte == ' ') {
            text += "\\032";
        } else if (byte < ' ' || byte > '~') {
            text += printable({&character, 1});
        } else {
            if (special.contains(character)) text += '\\';
            text += character;
        }
    }
}

}  // namespace

std::optional<NameView> NameView::read(Bytes bytes) noexcept {
    const std::size_t limit = std::min(bytes.size(), max_name_size);
    for (std::size_t at = 0; at < limit && bytes[at] <= max_label_size; at += bytes[at] + 1U) {
        if (bytes[at] == 0) return NameView{bytes.first(at + 1)};
    }
    return std::nullopt;
}

std::size_t NameView::label_count() const noexcept {
    std::size_t count = 0;
    for (NameView rest = *this; !rest.is_root(); rest = rest.parent()) ++count;
    return count;
}

NameView NameView::suffix(std::size_t labels) const noexcept {
    NameView rest = *this;
    for (std::size_t count = label_count(); count > labels; --count) rest = rest.parent();
    return rest;
}

bool NameView::is_within(NameView zone) const noexcept {
    NameView rest = *this;
    while (rest.size() > zone.size()) rest = rest.parent();
    return rest == zone;
}

std::expected<Name, NameError> Name::parse(std::string_view text, NameView origin) noexcept {
    if (text.empty()) return std::unexpected(NameError::empty);
    if (text == ".") return Name{};

    Name name;
    std::size_t label = 0;  // where the current label's length goes
    std::size_t size = 1;
    while (!text.empty()) {
        auto byte = static_cast<std::uint8_t>(text[0]);
        text.remove_prefix(1);
        if (size == max_name_size) return std::unexpected(NameError::name_too_long);
        if (byte == '.') {
            if (size == label + 1) return std::unexpected(NameError::empty_label);
            label = size++;
            continue;
        }
        if (byte == '\\') {
            const auto escaped = take_escape(text);
            if (!escaped) return std::unexpected(NameError::bad_escape);
            byte = *escaped;
        }
        if (size - label > max_label_size) return std::unexpected(NameError::label_too_long);
        name.wire_[size++] = byte;

        // What follows needs none of those checks, up to the next dot or backslash.
        const std::size_t room =
            std::min({text.size(), max_name_size - size, max_label_size + 1 - (size - label)});
        std::size_t plain = 0;
        for (; plain < room && text[plain] != '.' && text[plain] != '\\'; ++plain)
            name.wire_[size + plain] = static_cast<std::uint8_t>(text[plain]);
        text.remove_prefix(plain);
        size += plain;
        name.wire_[label] = static_cast<std::uint8_t>(size - label - 1);
    }

    const bool absolute = size == label + 1;
    const NameView tail = absolute ? NameView{} : origin;
    if (absolute) size = label;
    if (size + tail.size() > max_name_size) return std::unexpected(NameError::name_too_long);
    std::ranges::copy(tail.wire(), name.wire_.begin() + size);
    name.size_ = static_cast<std::uint8_t>(size + tail.size());
    return name;
}

std::weak_ordering operator<=>(NameView left, NameView right) noexcept {
    return as_text(NameKey{left}.bytes()) <=> as_text(NameKey{right}.bytes());
}

std::optional<Name> prepend_label(Bytes label, NameView parent) noexcept {
    if (label.empty() || label.size() > max_label_size) return std::nullopt;
    std::array<std::uint8_t, max_label_size + 1> wire;
    wire[0] = static_cast<std::uint8_t>(label.size());
    std::ranges::copy(label, wire.begin() + 1);
    return concatenate({wire.data(), label.size() + 1}, parent);
}

std::optional<Name> wildcard_under(NameView parent) noexcept {
    return prepend_label(as_bytes("*"), parent);
}

std::optional<Name> replace_suffix(NameView name, NameView suffix, NameView replacement) noexcept {
    assert(name.is_within(suffix));
    return concatenate(name.wire().first(name.size() - suffix.size()), replacement);
}

Name lower_case(NameView name) noexcept {
    NameBytes wire;
    std::ranges::transform(name.wire(), wire.begin(), fold_case);  // no length byte is a letter
    return NameView{Bytes{wire.data(), name.size()}};
}

NameView common_ancestor(NameView left, NameView right) noexcept {
    while (left != right) {
        NameView& longer = left.size() > right.size() ? left : right;
        longer = longer.parent();
    }
    return left;
}

std::string to_text(NameView name) {
    if (name.is_root()) return ".";
    std::string text;
    for (; !name.is_root(); name = name.parent()) {
        append_label_text(text, name.first_label());
        text += '.';
    }
    return text;
}

std::string_view to_text(NameError error) noexcept {
    switch (error) {
        case NameError::empty: return "the name is empty";
        case NameError::empty_label: return "the name has an empty label";
        case NameError::label_too_long: return "a label is longer than 63 bytes";
        case NameError::name_too_long: return "the name is longer than 255 bytes";
        case NameError::bad_escape: return "a backslash must be followed by a character or by 000 to 255";
    }
    return "the name is malformed";
}

}  // namespace graftd::dns
