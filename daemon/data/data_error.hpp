// Why a change to a dataset was refused. A refused change has changed nothing.
#pragma once

#include <expected>
#include <vector>

#include "dns/text/error.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon {

struct DataError {
    enum class Kind : std::uint8_t {
        input,     // the records are at fault, or do not fit the dataset
        absent,    // there is no such dataset or version
        conflict,  // not for a dataset with this source, or in this state
        storage,   // the disk is full, say
    };

    Kind kind;
    std::string text;        // printable and complete
    dns::TextError error{};  // for Kind::input
};

template <typename T = void>
using DataResult = std::expected<T, DataError>;

using Warnings = std::vector<std::string>;

[[nodiscard]] inline std::unexpected<DataError> refusal(DataError::Kind kind, std::string_view text) {
    return std::unexpected(DataError{kind, dns::printable(text)});
}

[[nodiscard]] inline std::unexpected<DataError> refusal(dns::TextError error) {
    return std::unexpected(DataError{DataError::Kind::input, to_text(error), std::move(error)});
}

}  // namespace graftd::daemon
