// A change to some of a zone's records: steps that are taken in order, and take effect together.
#pragma once

#include <vector>

#include "dns/text/record_text.hpp"

namespace graftd::dns {

struct ZoneStep {
    // As in RFC 2136 sections 2.4 and 2.5. Each uses as much of the record as it needs.
    enum class Kind : std::uint8_t {
        add,
        delete_record,
        delete_rrset,
        delete_name,
        require_name,
        require_no_name,
        require_rrset,
        require_no_rrset,
        require_record,  // those in a row must be all the records of their RRsets
    };

    Kind kind{};
    Record record;         // its data must be well formed
    std::size_t line = 0;  // for messages
};

struct ZoneChange {
    enum class Rules : std::uint8_t {
        // RFC 2136: a new SOA, CNAME or DNAME replaces the old one, deleting what is absent does nothing,
        // and the serial is raised unless the change sets the SOA.
        update,
        // RFC 1995: a deleted record must be there, and nothing is implied. So the steps delete the old SOA
        // and add the new one.
        exact,
    };

    Rules rules = Rules::update;
    std::string source;  // for messages
    std::vector<ZoneStep> steps;
    std::vector<TextError> warnings;  // on its text
};

}  // namespace graftd::dns
