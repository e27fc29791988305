graftd_dns_library(local
    SOURCES hosts_file.cpp lease_file.cpp local_names.cpp local_record.cpp resolv_conf.cpp
    PUBLIC graftd_store graftd_text graftd_wire Boost::headers)
