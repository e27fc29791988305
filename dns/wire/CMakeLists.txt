graftd_dns_library(wire
    SOURCES address.cpp bytes.cpp message.cpp message_reader.cpp message_writer.cpp name.cpp name_key.cpp
            query.cpp rdata_layout.cpp reply.cpp reverse_name.cpp types.cpp
    PUBLIC Boost::headers)
