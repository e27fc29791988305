# Libraries that more than one target uses. A library with one user is found beside that user.

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(ldns REQUIRED IMPORTED_TARGET ldns)
