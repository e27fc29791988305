# The Debian roots of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

# This host's Debian sources, with their updates, turned to $release. On another system there are none, and
# mmdebstrap takes its default.
release_sources() {
    # shellcheck disable=SC2016
    apt-get indextargets --format 'deb $(REPO_URI) $(CODENAME) main' 'Origin: Debian' |
        sed -E "s/ [a-z]+(-[a-z-]+)? main$/ $release\1 main/" | sort -u
}

# A minimal root, as base.tar. Its apt reaches the mirror as this host's does.
make_base() {
    if [[ -e $work/base.tar ]]; then return; fi
    local sources
    mapfile -t sources < <(release_sources)
    apt-config dump | sed -nE '/^Acquire::(Check-|https?::Proxy)/p' >"$work/apt.conf"
    mmdebstrap --quiet --variant=minbase --format=tar --aptopt="$work/apt.conf" --dpkgopt=force-unsafe-io \
        "$release" "$work/base.part" "${sources[@]}"
    mv "$work/base.part" "$work/base.tar"
}

# fresh_root FOLDER
fresh_root() {
    make_base
    rm -rf "$1" && mkdir "$1"
    tar -xf "$work/base.tar" -C "$1"
}

# fresh_clone FOLDER
fresh_clone() {
    rm -rf "$1"
    git -c advice.detachedHead=false clone --quiet --no-hardlinks "$checkout" "$1"
    git -C "$1" checkout --quiet "$commit"
}

nspawn=(systemd-nspawn --quiet --register=no --link-journal=no --console=pipe
    --setenv=DEBIAN_FRONTEND=noninteractive --setenv=LANG=C.UTF-8)
if [[ ! -d /run/systemd/system ]]; then nspawn+=(--keep-unit); fi

# use_build_root FOLDER clones the commit to /src there. It sets two prefixes that run a command in that
# clone: `online`, for apt, and `offline`, where there is only loopback.
# shellcheck disable=SC2034
use_build_root() {
    fresh_clone "$1/src"
    mkdir -p "$work/ccache"
    online=("${nspawn[@]}" --directory="$1" --chdir=/src --bind="$work/ccache:/root/.cache/ccache" --as-pid2)
    offline=("${online[@]}" --private-network)
}
