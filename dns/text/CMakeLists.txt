graftd_dns_library(text
    SOURCES characters.cpp decode.cpp encoding.cpp error.cpp field.cpp formats.cpp generate.cpp input.cpp lexer.cpp
            line_reader.cpp master_file.cpp record_syntax.cpp record_text.cpp scalars.cpp
            syntax_common.cpp syntax_dnssec.cpp syntax_loc.cpp syntax_rare.cpp syntax_svcb.cpp
    PUBLIC graftd_wire
    PRIVATE ZLIB::ZLIB)
