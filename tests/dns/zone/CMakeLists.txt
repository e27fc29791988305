graftd_test(zone
    SOURCES answer_test.cpp denial_test.cpp support.cpp zone_builder_test.cpp zone_edit_test.cpp
            zones_test.cpp
    LIBRARIES graftd_zone)
