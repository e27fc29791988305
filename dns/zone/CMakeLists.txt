graftd_dns_library(zone
    SOURCES built_in_zones.cpp delegations.cpp denial.cpp first_runs.cpp location.cpp name_records.cpp node_draft.cpp
            rrset_block.cpp stored_zone.cpp update_script.cpp zone.cpp zone_builder.cpp
            zone_content.cpp zone_diff.cpp zone_edit.cpp zone_file.cpp zone_snapshot.cpp zone_set.cpp zones.cpp
    PUBLIC graftd::trie graftd_store graftd_text graftd_wire
    PRIVATE graftd_dnssec)
