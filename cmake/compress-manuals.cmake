# CPack runs this on the staged files: Debian's man pages are compressed.

file(GLOB_RECURSE pages "${CPACK_TEMPORARY_DIRECTORY}/*.[58]")
execute_process(COMMAND gzip --best --no-name ${pages} COMMAND_ERROR_IS_FATAL ANY)
