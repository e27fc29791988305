# The stage "image" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# A store of its own, which needs nothing of the kernel.
readonly buildah=(buildah --root "$work/images" --runroot "$work/images-run" --storage-driver vfs)

build_image() {
    local base cache
    rm -rf "$work/images" "$work/images-run"
    base=$("${buildah[@]}" from scratch)
    "${buildah[@]}" add --quiet "$base" "$work/base.tar" /
    # ccache tells locales apart.
    "${buildah[@]}" config --env "LANG=${LANG:-C}" "$base"
    "${buildah[@]}" commit --quiet --rm "$base" localhost/base

    cache=$(ccache --get-config cache_dir) && mkdir -p "$cache"
    fresh_clone
    # The OCI format has no health check.
    "${buildah[@]}" bud --isolation chroot --pull-never --format docker --tag localhost/graftd \
        --build-arg BASE=localhost/base --build-arg CMAKE_OPTIONS="$cmake_options" \
        --volume "$cache:/root/.cache/ccache" --file "$work/clone/docker/Dockerfile" "$work/clone" \
        &>"$work/image.log" || fail "the image was not built: see $work/image.log"
}

# Prints the words of a command in the image's settings.
image_command() {
    "${buildah[@]}" inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" \
        localhost/graftd | grep -v -x -e CMD -e ''
}

check_image() {
    make_base
    build_image

    local run command health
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

    kill $! && wait $!
    "${run[@]}" "${command[@]}" </dev/null &
    eventually "${run[@]}" "${health[@]}"
    expect '^192.0.2.1$' ask -p 5335 +short www.home.arpa
}
