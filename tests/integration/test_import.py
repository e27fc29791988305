"""What `graftctl import` writes and reports. The answers are compared in test_import_differential.py."""

import gzip
import ipaddress
import json
import random
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from support.clients import run_tool
from support.graftd import run_program
from support.migration import find_program, write_files

LOOPBACK = ["127.0.0.0/8", "::1/128"]
UNBOUND_MANUAL = Path("/usr/share/man/man5/unbound.conf.5.gz")


@dataclass
class Imported:
    text: str
    report: str

    def __getitem__(self, section):
        return tomllib.loads(self.text)[section]

    def places(self, verdict):
        return re.findall(rf"^\S*/([^/]+:\d+): .*?: {verdict}: ", self.report, re.MULTILINE)

    @property
    def lost(self):
        return self.places("not carried over")


@pytest.fixture
def imported(build, tmp_path):
    """Imports main.conf. Unless `check` is off, graftd must accept the result from another folder."""

    def run(program, main, others=None, *, check=True):
        write_files(tmp_path, {"main.conf": main, **(others or {})})
        result = run_program(build / "graftctl", "import", program, tmp_path / "main.conf")
        assert result.returncode == 0, result.stderr
        if check:
            write_files(tmp_path, {"elsewhere/graftd.toml": result.stdout})
            checked = run_program(build / "graftd", "--check", "--config", tmp_path / "elsewhere/graftd.toml")
            assert checked.returncode == 0, checked.stderr
        return Imported(result.stdout, result.stderr)

    return run


def test_the_defaults_are_those_of_the_other_program(imported):
    unbound = imported("unbound", "server:\n")
    assert unbound["server"] == dict(listen=["127.0.0.1:53", "[::1]:53"], allow=LOOPBACK)
    assert unbound["dnssec"] == dict(validate=False) and "nothing is validated" in unbound.report
    dnsmasq = imported("dnsmasq", "")
    assert dnsmasq["server"]["listen"] == ["0.0.0.0:53", "[::]:53"]
    assert "local" in dnsmasq["server"]["allow"] and "0.0.0.0/0" not in dnsmasq["server"]["allow"]
    assert dnsmasq["dnssec"] == dict(validate=False)
    assert dnsmasq["local"]["hosts"] == ["/etc/hosts"]
    assert dnsmasq["forward"] == [{"zone": ".", "resolv-conf": "/etc/resolv.conf"}]


def test_each_directive_is_carried_over_or_passed_over_or_reported(build):
    text = "server:\n port: 54\n so-rcvbuf: 4m\n prefetsh: yes\n port: x\n dns64-prefix: 64:ff9b::/96\n"
    text += "view:\n name: kids\ndnstap:\n dnstap-enable: yes\ncachedb:\n secret-seed: hunter2\n"
    output = run_program(build / "graftctl", "--json", "import", "unbound", "-", input=text).stdout
    result = json.loads(output)
    assert (result["carried"], result["tuning"], result["lost"]) == (1, 1, 6)
    advice = {
        4: "did you mean prefetch?",
        5: "no port",
        6: "[dns64]",
        8: "[[view]]",
        10: "[dnstap]",
        12: "redis",
    }
    losses = [each for each in result["findings"] if "not carried over" in each]
    for finding, (line, words) in zip(losses, advice.items(), strict=True):
        assert finding.startswith(f"(standard input):{line}: ") and words in finding
    assert "so-rcvbuf" in result["config"] and "hunter2" not in output


def test_every_option_of_the_installed_dnsmasq_is_known(imported):
    options = re.findall(r"^(?:-., )? *--([\w-]+)", run_tool(find_program("dnsmasq"), "--help"), re.MULTILINE)
    assert len(options) > 150
    assert "unknown" not in imported("dnsmasq", "\n".join(options)).report


@pytest.mark.skipif(not UNBOUND_MANUAL.exists(), reason="manual pages are not installed")
def test_every_directive_of_the_installed_unbound_is_known(imported):
    manual = gzip.decompress(UNBOUND_MANUAL.read_bytes()).decode().replace("\\-", "-")
    server_options = manual[manual.index('"Server Options"') : manual.index('"Remote Control Options"')]
    names = set(re.findall(r"^\.TP\n\.B ([a-z0-9-]+): ", server_options, re.MULTILINE))
    assert len(names) > 150
    assert "is unknown" not in imported("unbound", "".join(f'{name}: ""\n' for name in names)).report


def test_the_longest_prefix_decides_who_is_let_in(imported):
    chance = random.Random(1)
    rules = {ipaddress.ip_network("10.0.0.0/23"): True}
    for _ in range(60):
        network = ipaddress.ip_network(
            (0x0A000000 + chance.randrange(1024), chance.randint(24, 32)), strict=False
        )
        rules[network] = chance.random() < 0.5
    text = "".join(
        f"access-control: {net} {'allow' if allows else 'deny'}\n" for net, allows in rules.items()
    )
    allowed = [ipaddress.ip_network(each) for each in imported("unbound", text)["server"]["allow"]]
    for address in ipaddress.ip_network("10.0.0.0/22"):
        deciding = max((net for net in rules if address in net), key=lambda net: net.prefixlen, default=None)
        assert any(address in net for net in allowed) == rules.get(deciding, False), address


@pytest.mark.parametrize(
    "rules",
    [
        ["::ffff:0:0/96 allow"],
        ["10.0.0.0/8 allow", "10.0.0.0/33 deny"],
        ["10.0.0.0/8 allow", "10.1.0.0/16"],
        ["10.0.0.0/8 refuse_non_local"],
        ["::/0 allow", "::fffe:0:0/96 deny"],
    ],
    ids=str,
)
def test_an_odd_access_rule_lets_no_other_ipv4_client_in(imported, rules):
    result = imported("unbound", "".join(f"access-control: {rule}\n" for rule in rules))
    assert [each for each in result["server"]["allow"] if "." in each] == ["127.0.0.0/8"]


@pytest.mark.parametrize(
    "text, listen",
    [
        ("interface=\n", None),
        ("listen-address=@ADDRESS@\n", None),
        ("except-interface=absent0\n", ["lo:53"]),
        ("interface=eth0:1\n", ["lo:53"]),
        ("port=0\ninterface=br0\n", ["127.0.0.1:53", "[::1]:53"]),
    ],
)
def test_a_listener_that_cannot_be_carried_over_does_not_become_all(imported, text, listen):
    result = imported("dnsmasq", text)
    assert result["server"].get("listen") == listen
    assert result.lost == ["main.conf:1"]


def test_a_zone_that_loses_its_servers_is_refused_and_not_sent_elsewhere(imported):
    result = imported("unbound", "forward-zone:\n name: corp.example\n forward-host: ns.corp.example\n")
    assert result["blocklist"] == [dict(name="inline-refuse", action="refuse", rules=["||corp.example^"])]
    assert sorted(result.lost) == ["main.conf:2", "main.conf:3"]


def test_what_graftd_would_decide_otherwise_is_reported(imported):
    lines = ["address=/a.example/", "server=/b.a.example/#", "address=/c.b.a.example/"]
    lines += ["address=/d.example/10.0.0.1", "server=/e.d.example/10.0.0.2"]
    lines += ["host-record=f.example,10.0.0.3", "cname=f.example,g.example", "server=10.0.0.4@eth0"]
    assert sorted(imported("dnsmasq", "\n".join(lines)).lost) == [
        f"main.conf:{line}" for line in (3, 5, 7, 8)
    ]


def test_overlapping_and_excessive_values_still_pass_the_check(imported):
    text = "interface: 127.0.0.1\ninterface: 0.0.0.0\ninterface: 0.0.0.0@53\n"
    text += "msg-cache-size: 1\nrrset-cache-size: 0\n"
    text += "cache-min-ttl: 9999999\ncache-max-ttl: 60\n"
    text += "root-hints: hints\nauth-zone:\n name: a\n zonefile: hints\n"
    result = imported("unbound", text, {"hints": "<html>\n"})
    assert result["server"]["listen"] == ["0.0.0.0:53"]
    assert (result["cache"]["min-ttl"], result["cache"]["size"]) == (60, "1MiB")
    assert result.lost == ["main.conf:8", "main.conf:10"]


def test_dhcp_stays_with_dnsmasq_and_its_leases_are_read(imported):
    result = imported("dnsmasq", "domain=lan\ndhcp-range=10.0.0.9,10.0.0.99\ndhcp-option=3,10.0.0.1\n")
    assert result["local"]["leases"] == ["/var/lib/misc/dnsmasq.leases"]
    assert result.lost == ["main.conf:2", "main.conf:3"]
    assert "port=0" in result.report and "option:dns-server" in result.report


def test_a_missing_file_and_an_include_loop_are_warnings(imported, tmp_path):
    text = "include: absent.conf\ninclude: loop.conf\nroot-hints: absent.hints\ninclude: nowhere/*.conf\n"
    result = imported("unbound", text, {"loop.conf": "port: 54\ninclude: main.conf\n"}, check=False)
    assert sorted(result.places("warning")) == ["loop.conf:2", "main.conf:1", "main.conf:3", "main.conf:4"]
    assert result["resolver"]["root-hints"] == str(tmp_path / "absent.hints")
    assert result["server"]["listen"][0] == "127.0.0.1:54"


def test_a_folder_is_read_in_order_and_through_its_filters(imported):
    names = ["b.conf", "a.conf", "c.bak", ".d.conf", "e.conf~", "#f.conf#"]
    files = {f"parts/{name}": f"server=10.0.0.{number}\n" for number, name in enumerate(names)}
    result = imported("dnsmasq", "conf-dir=parts,.bak\nconf-file=parts/a.conf\n", files)
    assert result["forward"][0]["servers"] == ["10.0.0.1:53", "10.0.0.0:53"]


def test_the_folder_that_debians_service_names_is_read(build, tmp_path):
    files = {
        "dnsmasq.conf": "",
        "default/dnsmasq": f"CONFIG_DIR={tmp_path}/parts,.old\n",
        "parts/a": "port=54\n",
    }
    write_files(tmp_path, files)
    assert (
        "0.0.0.0:54" in run_program(build / "graftctl", "import", "dnsmasq", tmp_path / "dnsmasq.conf").stdout
    )


@pytest.mark.parametrize("encoding, ending", [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_encodings_and_line_endings_read_alike(imported, encoding, ending):
    text = "server:\n port: 54 # comment\n local-data: 'a.lan TXT \"b\"'"
    saved = text.replace("\n", ending).encode(encoding)
    assert imported("unbound", saved, check=False) == imported("unbound", text, check=False)


def test_foreign_text_stays_text(imported, tmp_path):
    odd = 'h\u00e9 "x"\n[web]\x1b'
    text = r'addn-hosts="hé \"x\"\n[web]\e"' + "\n" + r'txt-record=a.lan,"\"\n[web]\\"' + "\nconf-dir=parts\n"
    text += "cname=b.lan 60 A 10.0.0.1 ;,c.lan\n"
    result = imported("dnsmasq", text, {odd: "10.0.0.1 nas\n", "parts/a\n[web]": "dnssec\n\x1b[2J\n"})
    assert "web" not in tomllib.loads(result.text)
    assert result["local"]["hosts"][-1] == str(tmp_path / odd)
    assert [each for each in result["local"]["records"] if "lan." in each] == [
        r'a.lan. 0 TXT "\"\010[web]\\"'
    ]
    assert (result.text + result.report).replace("\n", "").isprintable()


def test_an_included_list_is_named_and_not_copied(imported, tmp_path):
    rules = "".join(f'local-zone: "ads{number}.example" refuse\n' for number in range(200))
    result = imported("unbound", "include: ads.conf\n", {"ads.conf": "server:\n" + rules})
    assert result["blocklist"] == [dict(name="list-ads", action="refuse", file=str(tmp_path / "ads.conf"))]


def test_a_server_wins_over_a_rule_that_keeps_the_same_domain_local(imported):
    text = "local=/lan/\nserver=/lan/ads7.example/10.0.0.1\nconf-file=ads\n"
    result = imported("dnsmasq", text, {"ads": "".join(f"local=/ads{n}.example/\n" for n in range(200))})
    assert [each["zone"] for each in result["forward"]] == [".", "ads7.example", "lan"]
    assert [(each["action"], each.get("rules")) for each in result["blocklist"]] == [
        ("nxdomain", None),
        ("allow", ["||ads7.example^"]),
    ]


def test_rules_too_many_to_copy_are_read_from_where_they_stand(imported, tmp_path):
    long_name = ".".join(["a" * 60] * 3)
    rules = "".join(f"address=/{long_name}.ads{number}.example/#\n" for number in range(5500))
    result = imported("dnsmasq", "port=54\nlocal=/lan/\n" + rules)
    assert result["blocklist"] == [
        dict(name="list-main", action="null", file=str(tmp_path / "main.conf")),
        dict(name="inline-nxdomain", action="nxdomain", rules=["||lan^"]),
    ]
    assert result.lost == []


@pytest.mark.parametrize(
    "files, cause",
    [
        ({}, "No such file"),
        ({"0": b"port: 53\n\0"}, "zero byte"),
        ({"0": "no-resolv\nserver=10.0.0.1\n"}, "no line of it is a directive of Unbound"),
        ({str(depth): f"include: {depth + 1}\n" for depth in range(20)}, "16 deep"),
    ],
    ids=["missing", "binary", "other program", "deep"],
)
def test_nothing_is_written_for_what_cannot_be_read(build, tmp_path, files, cause):
    write_files(tmp_path, files)
    result = run_program(build / "graftctl", "import", "unbound", tmp_path / "0")
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr
