# The stage "source" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# The first block in language $1 of the library's manual.
trie_example() {
    awk -v fence="\`\`\`$1" '$0 == fence {on = 1; next} on && /^```/ {exit} on' "$checkout/docs/trie.md"
}

check_installed_library() {
    local example=$work/example
    mkdir "$example"
    trie_example cmake >"$example/CMakeLists.txt"
    trie_example cpp >"$example/example.cpp"
    cmake -S "$example" -B "$example/build" -G Ninja -DCMAKE_PREFIX_PATH="$work/prefix" >/dev/null
    build "$example/build"
    diff <(trie_example text) <("$example/build/example")
}

check_installed_programs() {
    local config=$work/prefix/etc/graftd/graftd.toml programs=$work/prefix/bin
    local -x STATE_DIRECTORY=$work/prefix/state RUNTIME_DIRECTORY=$work/prefix/run
    mkdir "$RUNTIME_DIRECTORY"
    grep -qxF "ExecStart=$programs/graftd --config $config" "$work/prefix/lib/systemd/system/graftd.service"

    make_network
    "${network[@]}" "$programs/graftd" --config "$config" &
    eventually "$programs/graftctl" status
    zone_text 192.0.2.1 | "$programs/graftctl" zone load home.arpa -
    expect '^192.0.2.1$' ask -p 5335 +short www.home.arpa
}

check_source() {
    local folder=$work/clone/build
    rm -rf "$work/prefix" "$work/example" "$work/graftd.deb"
    fresh_clone
    cmake -S "$work/clone" -B "$folder" -G Ninja "$cmake_options" >/dev/null
    build "$folder" --quiet
    cmake --install "$folder" --prefix "$work/prefix" >/dev/null
    cpack --config "$folder/CPackConfig.cmake"
    mv "$folder"/graftd_*.deb "$work/graftd.deb"
    dpkg-deb --field "$work/graftd.deb" Depends

    # Nothing that is installed may need the source.
    rm -rf "$work/clone"
    check_installed_library
    check_installed_programs
}
