// dnsmasq's options that each give records.
#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "daemon/graftctl/import/translation.hpp"

namespace graftd::daemon::importer {
namespace {

// As a character-string of a master file (RFC 1035 section 5.1).
std::string character_string(std::string_view text) {
    std::string quoted = "\"";
    for (const char each : text) {
        const bool is_plain = each >= ' ' && each <= '~' && each != '"' && each != '\\';
        quoted += is_plain ? std::string{each} : fmt::format("\\{:03}", static_cast<std::uint8_t>(each));
    }
    return quoted + '"';
}

// The fields of one directive, as parts of a record's text. The first that is at fault is remembered, so
// that no field can pass for several.
class RecordFields {
public:
    RecordFields(Translation& to, const Directive& directive)
        : to_{to}, fields_{directive.values}, ttl_{to.given.number("local-ttl", 0)} {}

    [[nodiscard]] std::size_t size() const noexcept { return fields_.size(); }
    [[nodiscard]] std::string_view text(std::size_t index) const noexcept {
        return index < size() ? fields_[index] : std::string_view{};
    }

    std::string name(std::string_view text) {
        const bool is_wildcard = text.starts_with("*.");
        const auto domain = Domain::parse(text.substr(is_wildcard ? 2 : 0));
        if (!domain) return fail(domain.error());
        return is_wildcard ? domain->wildcard() : domain->text();
    }
    std::string name(std::size_t index) { return name(text(index)); }
    std::string name_or_root(std::size_t index) { return text(index).empty() ? "." : name(index); }
    std::string number(std::size_t index, std::string_view otherwise = {}) {
        const auto value = to_number(text(index).empty() ? otherwise : text(index));
        return value ? std::to_string(*value) : fail(value.error());
    }

    void take_final_ttl() {
        const auto ttl = to_number(fields_.back());
        if (!ttl || size() == 1) return;
        ttl_ = *ttl;
        fields_ = fields_.first(size() - 1);
    }
    void add(const std::string& owner, const std::string& data) {
        if (outcome_) outcome_ = to_.records.add(owner, ttl_, data);
    }
    std::string fail(const std::string& cause) {
        if (outcome_) outcome_ = std::unexpected(cause);
        return {};
    }

    [[nodiscard]] const Translation& translation() const noexcept { return to_; }
    [[nodiscard]] const dns::OrCause<>& outcome() const noexcept { return outcome_; }

private:
    Translation& to_;
    std::span<const std::string> fields_;
    std::uint32_t ttl_;
    dns::OrCause<> outcome_;
};

void add_host_record(RecordFields& fields) {
    fields.take_final_ttl();
    std::vector<std::string> names;
    std::vector<dns::IpAddress> addresses;
    for (std::size_t index = 0; index < fields.size(); ++index) {
        if (const auto address = dns::IpAddress::parse(fields.text(index))) {
            addresses.push_back(*address);
        } else if (!fields.text(index).empty()) {
            names.push_back(fields.name(index));
        }
    }
    if (names.empty() || addresses.empty())
        fields.fail("it takes names and addresses; correct it and import again");
    for (const std::string& name : names) {
        for (const dns::IpAddress& address : addresses) fields.add(name, address_data(address));
    }
}

void add_aliases(RecordFields& fields) {
    fields.take_final_ttl();
    if (fields.size() < 2) fields.fail("it takes an alias and a target; correct it and import again");
    for (std::size_t index = 0; index + 1 < fields.size(); ++index)
        fields.add(fields.name(index), "CNAME " + fields.name(fields.size() - 1));
}

void add_text(RecordFields& fields) {
    constexpr std::size_t longest_string = 255;
    std::string data = "TXT";
    for (std::size_t index = 1; index < std::max<std::size_t>(fields.size(), 2); ++index) {
        const std::string_view text = fields.text(index);
        for (std::size_t at = 0; at == 0 || at < text.size(); at += longest_string)
            data += ' ' + character_string(text.substr(at, longest_string));
    }
    fields.add(fields.name(0), data);
}

void add_pointer(RecordFields& fields) {
    fields.add(fields.name(0), "PTR " + fields.name_or_root(1));
}

void add_service(RecordFields& fields) {
    std::string owner = fields.name(0);
    const auto domain = dnsmasq_domain(fields.translation());
    if (domain && std::ranges::count(owner, '.') == 1) owner += '.' + domain->text();
    fields.add(owner, fmt::format("SRV {} {} {} {}", fields.number(3, "0"), fields.number(4, "0"),
                                  fields.number(2, "1"), fields.name_or_root(1)));
}

void add_mail_exchanger(RecordFields& fields) {
    const bool has_target = !fields.text(1).empty() && !to_number(fields.text(1));
    const std::string target =
        has_target ? std::string{fields.text(1)} : fields.translation().given.text("mx-target");
    if (target.empty())
        fields.fail("its target is the name of dnsmasq's host; write that out and import again");
    fields.add(fields.name(0),
               fmt::format("MX {} {}", fields.number(has_target || fields.size() > 2 ? 2 : 1, "1"),
                           fields.name(target)));
}

void add_naming_authority(RecordFields& fields) {
    fields.add(fields.name(0), fmt::format("NAPTR {} {} {} {} {} {}", fields.number(1), fields.number(2),
                                           character_string(fields.text(3)), character_string(fields.text(4)),
                                           character_string(fields.text(5)), fields.name_or_root(6)));
}

void add_certificate_authority(RecordFields& fields) {
    fields.add(fields.name(0), fmt::format("CAA {} {} {}", fields.number(1), fields.name(2),
                                           character_string(fields.text(3))));
}

// In the generic form of RFC 3597.
void add_raw_record(RecordFields& fields) {
    std::string digits{fields.text(2)};
    std::erase_if(digits, [](char each) { return each == ':' || blanks.contains(each); });
    if (digits.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos)
        fields.fail(is_no(digits, "hexadecimal data").error());
    fields.add(fields.name(0), fmt::format("TYPE{} \\# {} {}", fields.number(1), digits.size() / 2, digits));
}

}  // namespace

void carry_dnsmasq_records(Translation& to) {
    static constexpr auto kinds = std::to_array<std::pair<std::string_view, void (*)(RecordFields&)>>({
        {"host-record", add_host_record},
        {"cname", add_aliases},
        {"txt-record", add_text},
        {"ptr-record", add_pointer},
        {"srv-host", add_service},
        {"mx-host", add_mail_exchanger},
        {"naptr-record", add_naming_authority},
        {"caa-record", add_certificate_authority},
        {"dns-rr", add_raw_record},
    });
    for (const auto& kind : kinds) {
        to.for_each(kind.first, [&](const Directive& directive) {
            RecordFields fields{to, directive};
            kind.second(fields);
            return fields.outcome();
        });
    }
    if (to.given.has("mx-target") && !to.given.has("mx-host"))
        to.report.lose(*to.given.last("mx-target"),
                       "this host's own name gets no MX record; put one in local.records");
}

}  // namespace graftd::daemon::importer
