graftd_test(text
    SOURCES line_reader_test.cpp master_file_test.cpp record_text_test.cpp
    LIBRARIES graftd_text ZLIB::ZLIB)
