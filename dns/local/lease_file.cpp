#include "dns/local/lease_file.hpp"

#include <fmt/core.h>

#include <chrono>
#include <tuple>

#include "dns/local/words.hpp"
#include "dns/text/line_reader.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {
namespace {

// "EXPIRY MAC ADDRESS NAME CLIENT-ID", with an IAID in place of the MAC for IPv6.
OrCause<> add_dnsmasq_line(std::string_view line, Leases& leases) {
    const std::string_view first = take_field(line);
    if (first == "duid" || first == "vendorclass" || first == "agent-info") return {};
    const auto ends = parse_number<std::int64_t>(first);
    std::ignore = take_field(line);
    const auto address = IpAddress::parse(take_field(line));
    const std::string_view name = take_field(line);
    if (!ends || !address || take_field(line).empty()) return std::unexpected("this is not a whole lease");
    // A name with a blank in it runs on into further fields.
    const bool is_one_word = take_field(line).empty();
    leases[*address] = {is_one_word ? lease_label(name) : "", *ends == 0 ? Lease::never : *ends};
    return {};
}

// Kea escapes the commas within a value.
std::vector<std::string> split_at_commas(std::string_view line) {
    std::vector<std::string> values(1);
    for (const char character : line) {
        if (character == ',') {
            values.emplace_back();
        } else {
            values.back() += character;
        }
    }
    return values;
}

class KeaReader {
public:
    OrCause<> add_line(std::string_view line, Leases& leases) {
        if (line.starts_with("address,")) {
            columns_ = split_at_commas(line);
            return {};
        }
        const std::vector<std::string> values = split_at_commas(line);
        const auto value = [&](std::string_view column) -> std::string_view {
            const auto index =
                static_cast<std::size_t>(std::ranges::find(columns_, column) - columns_.begin());
            return index < std::min(values.size(), columns_.size()) ? values[index] : std::string_view{};
        };
        const auto address = IpAddress::parse(value("address"));
        const auto lifetime = parse_number<std::uint32_t>(value("valid_lifetime"));
        const auto ends = parse_number<std::int64_t>(value("expire"));
        if (values.size() < columns_.size() || !address || !lifetime || !ends)
            return std::unexpected("this is not a whole lease");
        if (value("lease_type") == "2") return {};  // a delegated prefix

        Lease lease{lease_label(value("hostname")), *ends};
        if (*lifetime == std::numeric_limits<std::uint32_t>::max()) lease.ends = Lease::never;
        const bool is_assigned = value("state").empty() || value("state") == "0";
        if (*lifetime == 0 || !is_assigned) lease.ends = 0;
        leases[*address] = std::move(lease);
        return {};
    }

private:
    std::vector<std::string> columns_;
};

// "2026/12/20" and "06:30:00", in UTC.
std::optional<std::int64_t> parse_isc_date(std::string_view date, std::string_view time) {
    const auto year = parse_number<std::int16_t>(take_until(date, '/'));
    const auto month = parse_number<std::uint8_t>(take_until(date, '/'));
    const auto day = parse_number<std::uint8_t>(date);
    const auto hour = parse_number<std::uint8_t>(take_until(time, ':'));
    const auto minute = parse_number<std::uint8_t>(take_until(time, ':'));
    const auto second = parse_number<std::uint8_t>(time);
    if (!year || !month || !day || !hour || !minute || !second) return std::nullopt;
    const std::chrono::year_month_day calendar{std::chrono::year{*year}, std::chrono::month{*month},
                                               std::chrono::day{*day}};
    if (!calendar.ok()) return std::nullopt;
    const std::chrono::seconds midnight = std::chrono::sys_days{calendar}.time_since_epoch();
    return midnight.count() + (*hour * 60 + *minute) * 60 + *second;
}

// dhcpd.leases(5): statements that end in a semicolon, within blocks.
class IscReader {
public:
    OrCause<> add_line(std::string_view line, Leases& leases) {
        while (!line.empty() && line.front() != '#') {
            const char first = line.front();
            std::size_t size = 1;
            if (first == '"') {
                while (size < line.size() && line[size] != '"') size += line[size] == '\\' ? 2 : 1;
                if (size >= line.size()) return std::unexpected("a quotation is not closed");
                add_word(line.substr(1, size - 1));
                ++size;
            } else if (first == '{' || first == '}' || first == ';') {
                if (auto ended = end_statement(first, leases); !ended) return ended;
                words_.clear();
            } else if (first != ' ' && first != '\t') {
                size = std::min(line.find_first_of(" \t\"{};"), line.size());
                add_word(line.substr(0, size));
            }
            line.remove_prefix(size);
        }
        return {};
    }

    [[nodiscard]] bool is_finished() const noexcept { return depth_ == 0 && words_.empty(); }

private:
    static constexpr std::size_t longest_statement = 4;  // of those that are read

    void add_word(std::string_view text) {
        if (words_.size() < longest_statement) words_.emplace_back(text);
    }

    [[nodiscard]] std::string_view word(std::size_t index) const noexcept {
        return index < words_.size() ? words_[index] : std::string_view{};
    }

    OrCause<> end_statement(char mark, Leases& leases) {
        const bool is_in_lease = address_ && depth_ == lease_depth_;
        if (mark == ';') return is_in_lease ? read_statement() : OrCause<>{};
        if (mark == '{') return open_block();
        if (depth_ == 0) return std::unexpected("this brace closes nothing");
        --depth_;
        if (!is_in_lease) return {};
        if (!is_active_) lease_.ends = 0;
        leases[*address_] = lease_;
        address_.reset();
        return {};
    }

    OrCause<> open_block() {
        ++depth_;
        if (word(0) != "lease" && word(0) != "iaaddr") return {};
        address_ = IpAddress::parse(word(1));
        if (!address_) return std::unexpected(excerpt(word(1)) + " is not an address");
        lease_depth_ = depth_;
        lease_ = {.ends = Lease::never};
        is_active_ = true;
        return {};
    }

    OrCause<> read_statement() {
        if (word(0) == "binding") is_active_ = word(2) == "active";
        if (word(0) == "client-hostname") lease_.label = lease_label(word(1));
        // The only name that an IPv6 lease has.
        if (word(0) == "set" && word(1) == "ddns-fwd-name" && lease_.label.empty())
            lease_.label = lease_label(word(3));
        if (word(0) != "ends" || word(1) == "never") return {};
        const auto ends =
            word(1) == "epoch" ? parse_number<std::int64_t>(word(2)) : parse_isc_date(word(2), word(3));
        if (!ends) return std::unexpected("the lease's end is not a time");
        lease_.ends = *ends;
        return {};
    }

    std::vector<std::string> words_;
    std::size_t depth_ = 0;
    std::optional<IpAddress> address_;  // of the lease that is open
    std::size_t lease_depth_ = 0;
    Lease lease_;
    bool is_active_ = false;
};

LeaseFile::Format lease_format_of(std::string_view first_word) noexcept {
    if (first_word.starts_with("address,")) return LeaseFile::Format::kea;
    const bool is_dnsmasq = first_word == "duid" || is_digit(first_word.front());
    return is_dnsmasq ? LeaseFile::Format::dnsmasq : LeaseFile::Format::isc;
}

}  // namespace

std::expected<LeaseFile, TextError> read_leases(Input input) {
    using Format = LeaseFile::Format;
    LineReader lines{std::move(input), max_lease_file_size};
    LeaseFile file;
    KeaReader kea;
    IscReader isc;
    while (const auto line = lines.next()) {
        std::string_view rest = *line;
        const std::string_view first = take_field(rest);
        if (first.empty() || first.starts_with('#')) continue;
        if (file.format == Format::empty) file.format = lease_format_of(first);

        OrCause<> added;
        if (file.format == Format::dnsmasq) added = add_dnsmasq_line(*line, file.leases);
        if (file.format == Format::kea) added = kea.add_line(*line, file.leases);
        if (file.format == Format::isc) added = isc.add_line(*line, file.leases);
        if (file.leases.size() > max_leases_in_file)
            added = std::unexpected(fmt::format("there are more than {} leases", max_leases_in_file));
        if (!added) return std::unexpected(lines.position().error(added.error()));
    }
    if (lines.error()) return std::unexpected(*lines.error());
    if (!isc.is_finished())
        return std::unexpected(lines.position().error("the file is cut short, or is not a lease file"));
    return file;
}

std::string lease_label(std::string_view host_name) {
    std::string label{take_until(host_name, '.')};
    if (label.size() > max_label_size || label.starts_with('-') || label.ends_with('-') ||
        !std::ranges::all_of(label, is_letter_digit_or_hyphen)) {
        return {};
    }
    for (char& letter : label) letter = static_cast<char>(fold_case(static_cast<std::uint8_t>(letter)));
    // Whoever has one of these names gets the other hosts' traffic (CERT VU#598349).
    if (label == "wpad" || label == "isatap" || label == "localhost") return {};
    return label;
}

}  // namespace graftd::dns
