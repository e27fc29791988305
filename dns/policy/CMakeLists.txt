pkg_check_modules(idn2 REQUIRED IMPORTED_TARGET libidn2)
pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)

graftd_dns_library(policy
    SOURCES blocklists.cpp dns64.cpp filter.cpp list_cursor.cpp list_edit.cpp list_file.cpp list_index.cpp list_line.cpp
            list_set.cpp list_text.cpp own_rules.cpp pattern.cpp pattern_set.cpp rate_limiter.cpp rpz.cpp rule.cpp
            rule_buckets.cpp rule_key.cpp rule_match.cpp staged_list.cpp stored_list.cpp
    PUBLIC graftd_store graftd_text graftd_wire graftd::trie
    PRIVATE PkgConfig::idn2 PkgConfig::re2)
