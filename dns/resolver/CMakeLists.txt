graftd_dns_library(resolver
    SOURCES background_lookups.cpp conclusion.cpp iterator.cpp key_prefetch.cpp query_message.cpp delegation_query.cpp
            local_authority.cpp negotiation.cpp
            overdue_queries.cpp random.cpp resolution.cpp server_facts.cpp server_finder.cpp server_list.cpp
            server_monitor.cpp server_table.cpp server_table_v1.cpp settings.cpp sharing.cpp synthesis.cpp
            trust_chain.cpp upstream.cpp validator.cpp response_type.cpp
    PUBLIC graftd_cache graftd_dnssec graftd_zone)
