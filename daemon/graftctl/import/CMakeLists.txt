add_library(graftd_import STATIC
    blocking.cpp
    data_files.cpp
    directive_table.cpp
    dnsmasq_access.cpp
    dnsmasq_domains.cpp
    dnsmasq_hosts.cpp
    dnsmasq_records.cpp
    dnsmasq_settings.cpp
    dnsmasq_syntax.cpp
    dnsmasq_table.cpp
    draft.cpp
    import.cpp
    local_records.cpp
    networks.cpp
    report.cpp
    routes.cpp
    sources.cpp
    toml_writer.cpp
    unbound_access.cpp
    unbound_clauses.cpp
    unbound_local_zones.cpp
    unbound_settings.cpp
    unbound_syntax.cpp
    unbound_table.cpp
    unbound_validation.cpp
    values.cpp)
target_link_libraries(graftd_import PRIVATE graftd_config graftd_local graftd_system graftd_text graftd_zone)
