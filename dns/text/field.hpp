// What the syntax of one field of record data is written with: a parser and a printer.
#pragma once

#include <limits>

#include "dns/text/encoding.hpp"
#include "dns/text/lexer.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {

struct FieldMnemonic {
    std::string_view text;
    std::uint16_t value;
};

[[nodiscard]] std::optional<std::uint16_t> find_mnemonic(std::span<const FieldMnemonic> mnemonics,
                                                         std::string_view text) noexcept;

// Turns tokens into bytes. The first failure is kept, and after it the tokens seem to be used up, so
// a field's parser runs straight through with no checks between its steps.
class FieldParser {
public:
    FieldParser(Tokens tokens, NameView origin, Buffer& out) noexcept
        : rest_{tokens}, origin_{origin}, out_{out} {}

    void begin_field(std::string_view label) noexcept { label_ = label; }

    [[nodiscard]] bool at_end() const noexcept { return rest_.empty(); }
    // There must be a next token.
    [[nodiscard]] const Token& peek() const noexcept { return rest_.front(); }
    std::string_view take();

    // `text` as a number, or 0 and a failure.
    template <class Integer>
    Integer number_in(std::string_view text, Integer max = std::numeric_limits<Integer>::max()) {
        const auto value = parse_number<Integer>(text);
        if (value && *value <= max) return *value;
        reject(text, "a number from 0 to " + std::to_string(max));
        return 0;
    }
    template <class Integer>
    Integer number(Integer max = std::numeric_limits<Integer>::max()) {
        return number_in(take(), max);
    }
    template <class Integer>
    Integer number_or(std::span<const FieldMnemonic> mnemonics) {
        const std::string_view text = take();
        const auto value = find_mnemonic(mnemonics, text);
        return value ? static_cast<Integer>(*value) : number_in<Integer>(text);
    }

    [[nodiscard]] Buffer& out() noexcept { return out_; }
    void put_u8(unsigned value) { out_.push_back(static_cast<std::uint8_t>(value)); }
    void put_name();
    void put_ipv4(std::string_view text);
    void put_ipv6(std::string_view text);
    void put_unescaped(std::string_view text);
    void put_encoded(Encoding encoding, std::string_view text);
    // All the tokens that are left, which may be none.
    void put_encoded_rest(Encoding encoding);

    // Puts a length byte for what is put between these two calls.
    [[nodiscard]] std::size_t begin_counted();
    void end_counted(std::size_t start);

    // `complaint` continues a sentence that begins with the field's label.
    void fail(std::string_view complaint);
    void reject(std::string_view text, std::string_view expected);

    [[nodiscard]] bool failed() const noexcept { return !cause_.empty(); }
    [[nodiscard]] const std::string& cause() const noexcept { return cause_; }
    [[nodiscard]] std::uint32_t line() const noexcept { return line_; }

private:
    Tokens rest_;
    NameView origin_;
    Buffer& out_;
    std::string_view label_ = "data";
    std::uint32_t line_ = 0;  // of the token taken last
    std::string cause_;
};

// Turns bytes into words. It is safe on any bytes: past their end it gives zeros and empty spans, and
// the text that comes of that does not read back as the same bytes.
class FieldPrinter {
public:
    explicit FieldPrinter(Bytes rdata) noexcept : rest_{rdata} {}

    [[nodiscard]] bool at_end() const noexcept { return rest_.empty(); }
    // Up to `size` bytes.
    Bytes take(std::size_t size) noexcept;
    Bytes take_rest() noexcept { return take(rest_.size()); }
    Bytes take_counted() noexcept { return take(take_number(1)); }
    std::uint32_t take_number(std::size_t size) noexcept;

    void word(std::string_view word);
    void number(std::uint32_t value) { word(std::to_string(value)); }
    void name();

    [[nodiscard]] const std::string& text() const noexcept { return text_; }

private:
    Bytes rest_;
    std::string text_;
};

// In double quotes, with escapes.
[[nodiscard]] std::string quoted_string(Bytes bytes);
// Bytes that are missing at the end are zero.
[[nodiscard]] std::string ipv4_text(Bytes bytes);
[[nodiscard]] std::string ipv6_text(Bytes bytes);

inline constexpr std::size_t ipv4_size = 4;
inline constexpr std::size_t ipv6_size = 16;

struct FieldSyntax {
    void (*parse)(FieldParser&);
    void (*print)(FieldPrinter&);
};

}  // namespace graftd::dns
