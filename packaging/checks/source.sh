# The stage "source" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# The first block in language $1 of the library's manual.
trie_example() {
    awk -v fence="\`\`\`$1" '$0 == fence {on = 1; next} on && /^```/ {exit} on' "$checkout/docs/trie.md"
}

check_installed_library() {
    local example=$root$prefix/example
    mkdir "$example"
    trie_example cmake >"$example/CMakeLists.txt"
    trie_example cpp >"$example/example.cpp"
    logged example "${offline[@]}" sh -ec "
        cd $prefix/example
        cmake -B build -G Ninja -DCMAKE_PREFIX_PATH=$prefix
        cmake --build build"
    diff <(trie_example text) <("${offline[@]}" "$prefix/example/build/example")
}

check_installed_programs() {
    local config=$prefix/etc/graftd/graftd.toml programs=$prefix/bin
    local -x STATE_DIRECTORY=$prefix/state RUNTIME_DIRECTORY=$prefix/run
    mkdir "$root$RUNTIME_DIRECTORY"
    grep -qxF "ExecStart=$programs/graftd --config $config" "$root$prefix/lib/systemd/system/graftd.service"

    make_network
    "${network[@]}" chroot "$root" "$programs/graftd" --config "$config" &
    eventually chroot "$root" "$programs/graftctl" status
    zone_text 192.0.2.1 | chroot "$root" "$programs/graftctl" zone load home.arpa -
    expect '^192.0.2.1$' ask -p 5335 +short www.home.arpa
}

# In the root of the stage "readme", if that has run.
check_source() {
    local root=$work/build prefix=/opt/graftd
    if [[ ! -d $root ]]; then fresh_root "$root"; fi
    rm -rf "${root:?}$prefix" "$work/graftd.deb"
    use_build_root "$root"
    logged source-packages "${online[@]}" sh -ec '
        scripts/deps build
        apt-get install -qq --no-install-recommends dpkg-dev file'
    logged source "${offline[@]}" sh -ec "
        cmake -B build -G Ninja $cmake_options
        cmake --build build --parallel $(nproc)
        cmake --install build --prefix $prefix
        cpack --config build/CPackConfig.cmake"
    refuse_warnings source
    mv "$root"/src/build/graftd_*.deb "$work/graftd.deb"
    dpkg-deb --field "$work/graftd.deb" Depends

    # Nothing that is installed may need the source.
    find "$root/src" -mindepth 1 -delete
    check_installed_library
    check_installed_programs
}
