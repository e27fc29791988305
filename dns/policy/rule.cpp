#include "dns/policy/rule.hpp"

#include <fmt/core.h>
#include <idn2.h>

#include <algorithm>
#include <memory>

#include "dns/text/scalars.hpp"

namespace graftd::dns {
namespace {

// Room for the longest name with every character in four bytes.
constexpr std::size_t max_international_size = 4 * max_name_size;

OrCause<std::string> convert(const std::string& text, int flags) {
    char* converted = nullptr;
    const int status = idn2_to_ascii_8z(text.c_str(), &converted, IDN2_NFC_INPUT | flags);
    const std::unique_ptr<char, decltype(&idn2_free)> owner{converted, idn2_free};
    if (status == IDN2_OK) return std::string{converted};
    if (status == IDN2_MALLOC) throw std::bad_alloc{};
    const bool is_other_encoding = status == IDN2_ENCODING_ERROR || status == IDN2_ICONV_FAIL;
    return std::unexpected(is_other_encoding ? "it is not in UTF-8" : printable(idn2_strerror(status)));
}

}  // namespace

OrCause<> check_rule_name(NameView name) {
    for (; !name.is_root(); name = name.parent()) {
        const Bytes label = name.first_label();
        if (!std::ranges::all_of(label, [](std::uint8_t byte) { return is_host_character(byte); })) {
            return std::unexpected("a name may have only letters, digits, - and _");
        }
        if (name.parent().is_root() && std::ranges::all_of(as_text(label), is_digit)) {
            return std::unexpected("only names can be blocked, not addresses");
        }
    }
    return {};
}

OrCause<std::string> to_ascii_name(std::string_view text) {
    if (text.size() > max_international_size) return std::unexpected("the name is too long");
    auto converted = convert(std::string{text}, IDN2_NONTRANSITIONAL);
    // Symbols such as emoji were registered under IDNA 2003, and browsers still go to them.
    if (!converted) converted = convert(std::string{text}, IDN2_TRANSITIONAL);
    if (!converted) return std::unexpected("bad international name: " + converted.error());
    return converted;
}

OrCause<> check_list_name(std::string_view name) {
    const auto is_plain = [](std::uint8_t byte) { return is_host_character(byte) || byte == '.'; };
    if (!name.empty() && name.size() <= max_list_name_size && std::ranges::all_of(as_bytes(name), is_plain)) {
        return {};
    }
    return std::unexpected(fmt::format("{} cannot name a list: use 1 to {} letters, digits, dots, - and _",
                                       excerpt(name), max_list_name_size));
}

}  // namespace graftd::dns
