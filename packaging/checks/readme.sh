# The stage "readme" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# Runs in the root: scripts/run, and the README's commands for the other terminal bar those that need the
# internet. Each is echoed before its output.
# shellcheck disable=SC2016
readonly first_session='
    scripts/run &
    until build/graftctl status &>/dev/null; do kill -0 $! && sleep 1 || exit; done
    sed -n "/^In another terminal/,/^To build/p" README.md | grep -E "dig |graftctl " | grep -v debian.org |
        bash -ev
    kill $! && wait $!'

check_readme() {
    fresh_root "$work/build"
    use_build_root "$work/build"
    # Each script begins with this call, which is made ahead so that the script itself needs no network.
    logged run-packages "${online[@]}" scripts/deps build run
    logged run "${offline[@]}" bash -o pipefail -ec "$first_session"
    expect 'IN.A.192.168.1.10.*IN.A.192.168.1.11' cat "$work/run.log"
    refuse_warnings run

    logged test-packages "${online[@]}" scripts/deps build test
    logged test "${offline[@]}" scripts/test
    grep -E 'tests passed|[0-9]+ passed' "$work/test.log"
    refuse_warnings test
}
