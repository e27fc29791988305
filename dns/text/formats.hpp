// Which fields each type's data has in text.
#pragma once

#include "dns/text/field.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

struct Field {
    std::string_view label;  // for messages
    const FieldSyntax& syntax;
};

// Empty for a type that has only the generic form.
[[nodiscard]] std::span<const Field> format_of(RrType wanted);

}  // namespace graftd::dns
