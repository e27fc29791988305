# The stage "debian" of scripts/check-packaging, which defines the variables.
# shellcheck shell=bash disable=SC2154

inside() {
    nsenter --target "$init" --all env -i PATH=/usr/sbin:/usr/bin "$@"
}

counter() {
    inside graftctl stats | awk -v name="$1" '$1 == name {print $2}'
}

# With nothing else installed that could bring a library along. No init runs, so graftd is not started.
check_dependencies() {
    fresh_root "$root"
    cp "$work/graftd.deb" "$root/srv/"
    "${nspawn[@]}" --directory="$root" sh -ec '
        apt-get update -qq
        apt-get install -qq --no-install-recommends /srv/graftd.deb >/dev/null
        graftd --check --config /etc/graftd/graftd.toml
        graftctl --version
        dpkg --purge graftd >/dev/null
        userdel graftd
        apt-get install -qq --no-install-recommends systemd-sysv systemd-resolved dbus >/dev/null' </dev/null
}

find_init() {
    init=$(pgrep --parent "$1" --exact systemd) && inside systemctl is-active --quiet multi-user.target
}

boot() {
    "${nspawn[@]}" --directory="$root" --boot --private-network </dev/null &>"$work/boot.log" &
    eventually find_init $!
    network=(nsenter --target "$init" --net)
}

# Another graftd stands in for the internet.
start_upstream() {
    inside systemd-run --quiet --service-type=notify --unit=upstream \
        -p StateDirectory=upstream -p RuntimeDirectory=upstream graftd --config /srv/upstream.toml
}

forward_to_loopback() {
    zone_text 198.51.100.1 >"$root/srv/example.zone"
    printf '[server]\nlisten = ["127.0.0.1:5300"]\n[[zone]]\nname = "example"\nfile = "example.zone"\n' \
        >"$root/srv/upstream.toml"
    start_upstream

    sed -i 's/^#insecure = .*/insecure = ["example"]/' "$root/etc/graftd/graftd.toml"
    printf '[[forward]]\nzone = "example"\nservers = ["127.0.0.1:5300"]\n' >>"$root/etc/graftd/graftd.toml"
    inside systemctl reload graftd
    expect '^198.51.100.1$' ask +short www.example
}

check_first_installation() {
    inside dpkg --install /srv/graftd.deb
    expect '^enabled.enabled$' inside systemctl is-enabled graftd.service graftd.socket
    expect '^$' inside systemd-analyze verify --man=no graftd.service graftd.socket
    expect '^127.0.0.1$' ask +short localhost
    expect '^127.0.0.1$' ask +short +tcp localhost

    local pid
    pid=$(inside systemctl show --value -p MainPID graftd)
    expect '^graftd$' inside stat -c %U "/proc/$pid"
    # Bit 10 is CAP_NET_BIND_SERVICE.
    expect 'CapEff:.0+400.*Seccomp:.2' inside cat "/proc/$pid/status"
    zone_text 192.0.2.1 | inside graftctl zone load home.arpa -
}

check_refused_reload() {
    echo 'nonsense' >>"$root/etc/graftd/graftd.toml"
    if inside systemctl reload graftd 2>/dev/null; then fail "a bad configuration was reloaded"; fi
    expect 'the old configuration stays' inside systemctl show -p StatusText graftd
    sed -i '$d' "$root/etc/graftd/graftd.toml"
    inside systemctl reload graftd
}

check_restarts_under_load() {
    seq -f 'host-%g.example A' 10000 >"$work/queries"
    local load=("${network[@]}" dnsperf -s 127.0.0.1 -d "$work/queries" -t 30 -b 4096)
    expect 'NOERROR 10000 ' "${load[@]}" -n 1

    "${load[@]}" -Q 5000 -q 60000 -l 60 >"$work/dnsperf.log" &
    for _ in 1 2 3 4 5; do
        sleep 1
        inside systemctl restart graftd
    done
    local before
    before=$(inside systemctl show --value -p MainPID graftd)
    inside dpkg --install /srv/graftd.deb
    [[ $(inside systemctl show --value -p MainPID graftd) != "$before" ]] || fail "the upgrade restarted nothing"
    wait $!

    grep -E 'Queries (sent|lost)|Response codes|Average Latency' "$work/dnsperf.log"
    expect 'Queries lost: +0 .*NOERROR [0-9]+ \(100.00%\)' cat "$work/dnsperf.log"
    (($(counter cache.hits) > 0)) || fail "the load had ended before the upgrade"
    expect '^0$' counter cache.misses
    expect '^192.0.2.1$' ask +short www.home.arpa
    expect 'servers = \["127.0.0.1:5300"\]' cat "$root/etc/graftd/graftd.toml"
}

has_been_restarted() {
    [[ $(inside systemctl show --value -p NRestarts graftd) == 1 ]] && inside systemctl is-active graftd
}

check_watchdog() {
    inside systemctl kill --signal=STOP graftd
    eventually has_been_restarted
    expect 'Watchdog timeout' inside journalctl --unit graftd
    expect '^192.0.2.1$' ask +short www.home.arpa
}

# The drop-ins below are those of docs/deployment.md.
check_beside_resolved() {
    # resolved asks nobody until some link has an address.
    "${network[@]}" ip link add lan up type veth peer name switch
    "${network[@]}" ip link set switch up
    "${network[@]}" ip address add 192.168.1.2/24 dev lan

    local settings=$root/etc/systemd/resolved.conf.d/graftd.conf
    mkdir -p "${settings%/*}"
    printf '%s\n' '[Resolve]' DNS=127.0.0.1 'Domains=~.' Cache=no >"$settings"
    inside systemctl restart systemd-resolved
    eventually inside resolvectl query --type=A www.home.arpa
    expect '^198.51.100.1$' "${network[@]}" dig -r +short @127.0.0.53 www.example

    echo DNSStubListener=no >>"$settings"
    inside systemctl restart systemd-resolved
    rm "$settings"
}

check_other_addresses() {
    mkdir "$root/etc/systemd/system/graftd.socket.d"
    printf '%s\n' '[Socket]' ListenDatagram= Listen{Datagram,Stream}={0.0.0.0,'[::]'}:53 \
        >"$root/etc/systemd/system/graftd.socket.d/override.conf"
    inside systemctl daemon-reload
    inside systemctl stop graftd.socket graftd.service
    inside systemctl start graftd.service
    expect '^192.0.2.1$' "${network[@]}" dig -r +short @127.0.0.2 www.home.arpa
    expect 'status: REFUSED' "${network[@]}" dig -r @192.168.1.2 www.home.arpa

    inside systemctl mask --now graftd.socket
    sed -i 's/^\[server\]$/&\nlisten = ["0.0.0.0:53"]/' "$root/etc/graftd/graftd.toml"
    inside systemctl restart graftd
    expect '^192.0.2.1$' ask +short www.home.arpa
    inside systemctl unmask graftd.socket
}

check_taken_port() {
    inside systemctl stop graftd upstream
    sed -i 's/:5300/:53/' "$root/srv/upstream.toml"
    start_upstream
    sed -i '/^listen = /d' "$root/etc/graftd/graftd.toml"
    inside systemctl start graftd
    expect 'Address already in use' inside journalctl --unit graftd.socket
    expect '^192.0.2.1$' ask -p 5335 +short www.home.arpa
}

check_removal() {
    inside systemctl stop upstream systemd-resolved
    inside dpkg --remove graftd
    expect '^$' "${network[@]}" ss -Hlntu
    [[ -e $root/etc/graftd/graftd.toml ]] || fail "removal took the configuration"
    inside dpkg --purge graftd
    expect '^$' find "$root/etc" "$root/var/lib" -name 'graftd*' -not -name '*.d'
}

check_debian() {
    [[ -e $work/graftd.deb ]] || fail "run the stage 'source' first"
    local root=$work/root
    check_dependencies
    boot
    check_first_installation
    check_late_start
    forward_to_loopback
    check_refused_reload
    check_restarts_under_load
    check_watchdog
    check_beside_resolved
    check_other_addresses
    check_taken_port
    check_removal
}
