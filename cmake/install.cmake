# The component "graftd": all that an operator needs. The library in trie/ is the component "trie".

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME graftd)

install(TARGETS graftd graftctl)
install(FILES packaging/man/graftd.8 packaging/man/graftctl.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES packaging/man/graftd.toml.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES packaging/completion/graftd packaging/completion/graftctl
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

# Laid out as in the source, for the links between them.
install(FILES README.md TYPE DOC)
install(DIRECTORY docs monitoring TYPE DOC)
install(FILES config/graftd.toml DESTINATION ${CMAKE_INSTALL_DOCDIR}/config)

# systemd looks in lib/ whatever the platform's folder for libraries is.
install(FILES systemd/graftd.socket DESTINATION lib/systemd/system)
install(FILES systemd/graftd.sysusers DESTINATION lib/sysusers.d RENAME graftd.conf)

configure_file(cmake/install-service.cmake.in install-service.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/install-service.cmake)
