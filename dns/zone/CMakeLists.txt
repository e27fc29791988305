graftd_dns_library(zone
    SOURCES built_in_zones.cpp denial.cpp location.cpp node_draft.cpp rrset_block.cpp zone.cpp
            zone_builder.cpp zone_content.cpp zone_file.cpp zone_snapshot.cpp zones.cpp
    PUBLIC graftd::trie graftd_text graftd_wire
    PRIVATE graftd_dnssec)
