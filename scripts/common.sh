# Sourced by the other scripts. Leaves the shell at the top of the checkout.
# shellcheck shell=bash

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

# Debian's packages serve Debian's interpreter, which need not be the first on PATH.
readonly python=${PYTHON:-/usr/bin/python3}

# Prints the comment that opens the script at $1, which is its manual.
print_help() {
    sed -n '2,/^[^#]/s/^# \?//p' "$1"
}

build_folder_of() {
    if [[ $1 == release ]]; then echo build; else echo "build-$1"; fi
}

# configure PRESET [CMAKE_OPTION...]
configure() {
    local folder fresh=()
    folder=$(build_folder_of "$1")
    # A plain `cmake -B` may have set the folder up for make, and CMake cannot change generators.
    if [[ ! -e $folder/build.ninja ]]; then fresh=(--fresh); fi
    cmake --preset "$@" "${fresh[@]}" >/dev/null
}

# build FOLDER [TARGET...]
build() {
    cmake --build "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" -- "${@:2}"
}

run_python() {
    "$python" "$@"
}

# run_integration_tests FOLDER [PYTEST_OPTION...]
# These tests mostly wait, so there are more workers than cores.
run_integration_tests() {
    run_python -m pytest tests/integration --build="$1" --numprocesses 4 --timeout 400 "${@:2}"
}
