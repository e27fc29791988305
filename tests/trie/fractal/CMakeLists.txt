# The model is compared with the trie after every step, which is slow unless optimised.
add_library(graftd_fractal_model STATIC machine.cpp support.cpp)
target_link_libraries(graftd_fractal_model PUBLIC graftd::trie)
target_compile_options(graftd_fractal_model PRIVATE -O1)

graftd_test(trie-fractal SOURCES model_test.cpp LIBRARIES graftd_fractal_model)
