# The stages "image" and "container" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# A store of its own, which needs nothing of the kernel.
use_image_store() {
    buildah=(buildah --root "$work/images" --runroot "$work/images-run" --storage-driver vfs)
}

check_image() {
    local base
    use_image_store
    make_base
    rm -rf "$work/images" "$work/images-run"
    base=$("${buildah[@]}" from scratch)
    "${buildah[@]}" add --quiet "$base" "$work/base.tar" /
    # As in the other roots, since ccache tells locales apart.
    "${buildah[@]}" config --env LANG=C.UTF-8 "$base"
    "${buildah[@]}" commit --quiet --rm "$base" localhost/base >/dev/null

    mkdir -p "$work/ccache"
    fresh_clone "$work/clone"
    # The OCI format has no health check.
    logged image "${buildah[@]}" bud --isolation chroot --pull-never --format docker --tag localhost/graftd \
        --build-arg BASE=localhost/base --build-arg CMAKE_OPTIONS="$cmake_options" \
        --volume "$work/ccache:/root/.cache/ccache" --file "$work/clone/docker/Dockerfile" "$work/clone"
}

# Prints the words of a command in the image's settings.
image_command() {
    "${buildah[@]}" inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" \
        localhost/graftd | grep -v -x -e CMD -e ''
}

# With SIGTERM to the program, as an engine does. If buildah got the signal, it would kill the program.
stop_container() {
    local process=$1
    until grep -qx graftd "/proc/$process/comm"; do process=$(pgrep --newest --parent "$process"); done
    kill "$process"
    wait "$1"
}

check_container() {
    [[ -d $work/images ]] || fail "run the stage 'image' first"
    local run command health
    use_image_store
    mapfile -t command < <(image_command Cmd)
    mapfile -t health < <(image_command Healthcheck.Test)
    make_network
    run=("${network[@]}" "${buildah[@]}" run --isolation chroot --cap-drop ALL
        "$("${buildah[@]}" from --pull-never localhost/graftd)" --)
    expect '^953$' "${run[@]}" id -u
    if "${run[@]}" "${health[@]}" &>/dev/null; then fail "the health check passes without graftd"; fi

    "${run[@]}" "${command[@]}" </dev/null &
    eventually "${run[@]}" "${health[@]}"
    zone_text 192.0.2.1 | "${run[@]}" graftctl zone load home.arpa -

    local private=192.168.1.2 public=203.0.113.2
    "${network[@]}" ip address add $private dev lo
    "${network[@]}" ip address add $public dev lo
    expect '^192.0.2.1$' ask -p 5335 -b $private +short www.home.arpa
    expect '^192.0.2.1$' ask -p 5335 -b $private +short +tcp www.home.arpa
    expect 'status: REFUSED' ask -p 5335 -b $public www.home.arpa

    stop_container $!
    "${run[@]}" "${command[@]}" </dev/null &
    eventually "${run[@]}" "${health[@]}"
    expect '^192.0.2.1$' ask -p 5335 +short www.home.arpa
    stop_container $!
    "${buildah[@]}" rm --all >/dev/null
}
