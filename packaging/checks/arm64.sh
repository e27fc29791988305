# The stage "arm64" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# The libraries of the group "build", for arm64. A package of headers alone serves every architecture.
install_cross_tools() {
    # shellcheck disable=SC2016
    "${online[@]}" sh -ec '
        dpkg --add-architecture arm64
        apt-get update -qq
        libraries=$(apt-cache show --no-all-versions catch2 $(scripts/deps --list build | grep -e -dev$) |
            awk "/^Package:/ {name = \$2} /^Architecture:/ {print name (\$2 == \"all\" ? \"\" : \":arm64\")}")
        apt-get install -qq --no-install-recommends \
            g++-aarch64-linux-gnu qemu-user ccache cmake ninja-build pkgconf $libraries'
}

check_arm64() {
    fresh_root "$work/arm64"
    use_build_root "$work/arm64"
    logged arm64-packages install_cross_tools
    logged arm64-configure "${offline[@]}" cmake --preset release --toolchain cmake/arm64.cmake
    logged arm64-build "${offline[@]}" cmake --build build --parallel "$(nproc)"
    refuse_warnings arm64-build

    local ctest=(ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error) page_size
    "${offline[@]}" "${ctest[@]}"
    # Only the trie library maps memory itself.
    for page_size in 16384 65536; do
        echo "With pages of $page_size bytes:"
        "${offline[@]}" env QEMU_PAGESIZE=$page_size "${ctest[@]}" --tests-regex '^trie-(fractal|htrie)$'
    done
}
