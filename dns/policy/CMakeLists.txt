pkg_check_modules(idn2 REQUIRED IMPORTED_TARGET libidn2)

graftd_dns_library(policy
    SOURCES blocklists.cpp filter.cpp list_edit.cpp list_file.cpp list_line.cpp list_text.cpp rate_limiter.cpp rpz.cpp
            rule.cpp rule_match.cpp staged_list.cpp stored_list.cpp
    PUBLIC graftd_store graftd_text graftd_wire graftd::trie
    PRIVATE PkgConfig::idn2)
