#include "daemon/graftctl/import/toml_writer.hpp"

#include <fmt/core.h>

#include <bit>
#include <optional>

#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {
namespace {

constexpr std::size_t line_width = 110;

// RFC 3629 section 3.
std::optional<std::uint32_t> take_code_point(std::string_view& text) noexcept {
    constexpr std::array<std::uint32_t, 5> least_for_size{0, 0, 0x80, 0x800, 0x10000};
    const auto lead = static_cast<std::uint8_t>(text.front());
    const auto ones = static_cast<std::size_t>(std::countl_one(lead));
    if (ones == 1 || ones >= least_for_size.size() || ones > text.size()) return std::nullopt;
    std::uint32_t point = lead & (0x7fU >> ones);
    for (std::size_t at = 1; at < ones; ++at) {
        const auto next = static_cast<std::uint8_t>(text[at]);
        if (std::countl_one(next) != 1) return std::nullopt;
        point = point << 6 | (next & 0x3fU);
    }
    if (point < least_for_size[ones] || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
        return std::nullopt;
    text.remove_prefix(std::max<std::size_t>(ones, 1));
    return point;
}

// All but printable ASCII is escaped, as the output often goes to a terminal.
std::string toml_value(std::string_view text) {
    std::string quoted = "\"";
    while (!text.empty()) {
        const std::uint32_t point = take_code_point(text).value();
        if (point == '"' || point == '\\') quoted += '\\';
        if (point >= ' ' && point <= '~') {
            quoted += static_cast<char>(point);
        } else {
            quoted += point > 0xffff ? fmt::format("\\U{:08X}", point) : fmt::format("\\u{:04X}", point);
        }
    }
    return quoted + '"';
}

std::string toml_value(bool value) {
    return value ? "true" : "false";
}

std::string toml_value(std::uint64_t value) {
    return std::to_string(value);
}

std::string toml_value(const Entry::List& items) {
    constexpr std::size_t room_for_key = 20;
    std::string row;
    std::string column;
    for (const std::string& item : items) {
        const std::string quoted = toml_value(item);
        if (row.size() < line_width) row.append(row.empty() ? "" : ", ").append(quoted);
        column.append("    ").append(quoted).append(",\n");
    }
    return row.size() + room_for_key < line_width ? '[' + row + ']' : "[\n" + column + ']';
}

void write_table(const Table& table, const std::string& heading, std::string& out) {
    out += '\n' + to_comment(table.comment) + heading + '\n';
    for (const Entry& entry : table.entries) {
        out += to_comment(entry.comment) + entry.key + " = ";
        out += std::visit([](const auto& value) { return toml_value(value); }, entry.value) + '\n';
    }
}

}  // namespace

bool is_utf8(std::string_view text) noexcept {
    while (!text.empty()) {
        if (!take_code_point(text)) return false;
    }
    return true;
}

std::string to_comment(std::string_view text) {
    const std::string safe = dns::printable(text);
    std::string lines;
    for (std::string_view rest = safe; !rest.empty();) {
        std::string line = "# " + std::string{dns::take_until(rest, ' ')};
        while (!rest.empty() && line.size() + rest.substr(0, rest.find(' ')).size() < line_width)
            line.append(" ").append(dns::take_until(rest, ' '));
        lines += line + '\n';
    }
    return lines;
}

std::string to_toml(const Draft& draft) {
    std::string out;
    for (const Table& table : draft.sections()) {
        if (!table.entries.empty()) write_table(table, '[' + table.name + ']', out);
    }
    for (const Table& table : draft.repeated()) write_table(table, "[[" + table.name + "]]", out);
    return out;
}

}  // namespace graftd::daemon::importer
