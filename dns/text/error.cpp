#include "dns/text/error.hpp"

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

std::string to_text(const TextError& error) {
    std::string place = printable(error.file);
    if (error.line != 0) place += ':' + std::to_string(error.line);
    return error.file.empty() ? error.cause : place + ": " + error.cause;
}

std::string excerpt(std::string_view text) {
    constexpr std::size_t max_shown = 80;
    return '\'' + printable(text.substr(0, max_shown)) + (text.size() > max_shown ? "...'" : "'");
}

}  // namespace graftd::dns
