// Lets Catch2 show our values, and match text alike in its versions 2 and 3.
#pragma once

#include "dns/wire/types.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns::testing {

[[nodiscard]] inline auto mentions(const std::string& text) {
#if __has_include(<catch2/catch_all.hpp>)
    return Catch::Matchers::ContainsSubstring(text);
#else
    return Catch::Matchers::Contains(text);
#endif
}

}  // namespace graftd::dns::testing

template <>
struct Catch::StringMaker<graftd::dns::Rcode> {
    static std::string convert(graftd::dns::Rcode rcode) { return to_text(rcode); }
};
