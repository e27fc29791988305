// Text that is made where nothing may be allocated.
#pragma once

#include <array>
#include <charconv>
#include <string_view>

namespace graftd::dns {

template <std::size_t capacity>
class FixedText {
public:
    FixedText() noexcept {}  // not defaulted, so that `FixedText{}` does not clear the storage

    // What does not fit is left out.
    void add(std::string_view text) noexcept { size_ += text.copy(text_.data() + size_, capacity - size_); }
    void add_number(unsigned number, int base = 10) noexcept {
        const auto [end, error] = std::to_chars(text_.data() + size_, text_.data() + capacity, number, base);
        if (error == std::errc{}) size_ = end - text_.data();
    }
    void assign(std::string_view text) noexcept { size_ = text.copy(text_.data(), capacity); }

    [[nodiscard]] std::string_view view() const noexcept { return {text_.data(), size_}; }
    [[nodiscard]] bool empty() const noexcept { return size_ == 0; }

private:
    std::array<char, capacity> text_;
    std::size_t size_ = 0;
};

}  // namespace graftd::dns
