graftd_dns_library(engine
    SOURCES admission.cpp configuration.cpp cookies.cpp engine.cpp explain.cpp pending_query.cpp pending_queries.cpp responder.cpp saved_cache.cpp shared.cpp
            signed_query.cpp view_selector.cpp walk_dns64.cpp walk_filter.cpp walk_lists.cpp walk_local.cpp zone_impact.cpp
    PUBLIC graftd_resolver graftd_policy
    PRIVATE graftd_local graftd_text graftd_transfer)
