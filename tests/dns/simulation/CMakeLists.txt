add_executable(simulation
    faulty_server.cpp forger.cpp generator.cpp hierarchy.cpp main.cpp oracle.cpp proofs.cpp prospect.cpp
    reply_bytes.cpp run.cpp scenario.cpp shrinker.cpp sound_reply.cpp verification_memo.cpp zone_keys.cpp)
target_link_libraries(simulation PRIVATE graftd_test_world OpenSSL::Crypto)
target_link_options(simulation PRIVATE LINKER:--wrap=EVP_DigestVerify)
set_target_properties(simulation PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

if(GRAFTD_SANITIZE OR CMAKE_CROSSCOMPILING)
    add_test(NAME simulation COMMAND simulation --worlds 200)
else()
    add_test(NAME simulation COMMAND simulation --worlds 8000)
endif()
set_tests_properties(simulation PROPERTIES TIMEOUT 600)

graftd_test(simulated-views SOURCES views_test.cpp LIBRARIES graftd_test_world)
