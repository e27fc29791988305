# A part of the stage "debian" of scripts/check-packaging: what graftd needs is not there yet when it starts.
# It follows check_first_installation, and leaves the configuration and the units as it found them.
# shellcheck shell=bash disable=SC2154

readonly late_address=192.168.7.2

unit_property() {
    inside systemctl show --value -p "$2" "$1"
}

# start_with CONFIGURATION: as at boot, where nobody waits for the outcome or resets a failure.
start_with() {
    inside systemctl stop graftd.socket graftd.service
    inside systemctl reset-failed
    printf '%s\n' "$1" >"$root/etc/graftd/graftd.toml"
    inside systemctl start --no-block graftd.service
}

check_late_address() {
    start_with "server = {listen = '$late_address:53', allow = ['127.0.0.1', '$late_address']}
                metrics = {listen = '$late_address:9153'}"
    # Longer than five restarts take.
    sleep 3
    expect '^127.0.0.1$' ask +short localhost
    expect '^0$' unit_property graftd.service NRestarts
    expect "lacks the address of $late_address:53.*lacks the address of $late_address:9153" \
        inside journalctl --unit graftd

    "${network[@]}" ip address add "$late_address/32" dev lo
    expect '^127.0.0.1$' "${network[@]}" dig -r +short "@$late_address" localhost
    expect '^127.0.0.1$' "${network[@]}" dig -r +short +tcp "@$late_address" localhost
    expect '^HTTP/1.1 200' "${network[@]}" bash -c \
        "exec 3<>/dev/tcp/$late_address/9153 && printf 'GET /health HTTP/1.0\r\n\r\n' >&3 && cat <&3"
    "${network[@]}" ip address delete "$late_address/32" dev lo
}

has_passed_start_limit() {
    (($(unit_property graftd.service NRestarts) > 6))
}

# As when a zone lies on a file system that is mounted late. A query waits in graftd.socket meanwhile.
check_late_file() {
    start_with "zone = [{name = 'late.example', file = '/srv/late.zone'}]"
    eventually inside systemctl is-active graftd.socket
    ask +short www.late.example >"$work/late-answer" &
    eventually has_passed_start_limit
    expect '^active$' unit_property graftd.socket ActiveState

    zone_text 192.0.2.9 >"$root/srv/late.part"
    mv "$root/srv/late.part" "$root/srv/late.zone"
    wait $!
    expect '^192.0.2.9$' cat "$work/late-answer"
    rm "$root/srv/late.zone"
}

check_late_start() {
    cp "$root/etc/graftd/graftd.toml" "$work/graftd.toml"
    check_late_address
    check_late_file
    cp "$work/graftd.toml" "$root/etc/graftd/graftd.toml"
    inside systemctl restart graftd
    inside systemctl reset-failed
}
