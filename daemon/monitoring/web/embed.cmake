# cmake -DFOLDER=... -DNAMES=a,b -DOUTPUT=... -P embed.cmake writes the definition of web_files().
string(REPLACE "," ";" names ${NAMES})
set(rows "")
foreach(name IN LISTS names)
    file(READ ${FOLDER}/${name} content)
    string(APPEND rows "    {\"${name}\", R\"embedded(${content})embedded\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"daemon/monitoring/web/web_files.hpp\"

std::span<const graftd::daemon::WebFile> graftd::daemon::web_files() noexcept {
    static constexpr WebFile files[] = {
${rows}    };
    return files;
}
")
