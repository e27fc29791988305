// Lets fmt print names, types and addresses.
#pragma once

#include <fmt/core.h>

#include "dns/wire/address.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

template <typename T>
struct TextFormatter {
    static constexpr auto parse(fmt::format_parse_context& context) { return context.begin(); }
    static auto format(const T& value, fmt::format_context& context) {
        auto out = context.out();
        for (const char character : to_text(value)) *out++ = character;
        return out;
    }
};

[[nodiscard]] inline std::string to_text(const Question& question) {
    return to_text(question.name, question.type);
}

}  // namespace graftd::dns

// clang-format off
template <> struct fmt::formatter<graftd::dns::NameView> : graftd::dns::TextFormatter<graftd::dns::NameView> {};
template <> struct fmt::formatter<graftd::dns::Name> : graftd::dns::TextFormatter<graftd::dns::Name> {};
template <> struct fmt::formatter<graftd::dns::Question> : graftd::dns::TextFormatter<graftd::dns::Question> {};
template <> struct fmt::formatter<graftd::dns::RrType> : graftd::dns::TextFormatter<graftd::dns::RrType> {};
template <> struct fmt::formatter<graftd::dns::Rcode> : graftd::dns::TextFormatter<graftd::dns::Rcode> {};
template <> struct fmt::formatter<graftd::dns::Endpoint> : graftd::dns::TextFormatter<graftd::dns::Endpoint> {};
// clang-format on
