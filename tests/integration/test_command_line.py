"""Starting graftd, its config file, and graftctl's manners."""

import json
import os
import re
import shutil
import signal
import stat
from pathlib import Path

import pytest

from support.graftd import run_program
from support.zones import make_zone


def run_graftd(graftd, *arguments):
    return run_program(graftd.build / "graftd", "--config", graftd.config_file, *arguments)


@pytest.mark.parametrize("program", ["graftd", "graftctl"])
def test_help_succeeds_and_wrong_usage_exits_with_2(build, program):
    result = run_program(build / program, "--help")
    assert result.returncode == 0 and program in result.stdout
    result = run_program(build / program, "--no-such-option")
    assert result.returncode == 2 and result.stderr


def test_the_version_is_printed(build):
    assert re.search(r"\d+\.\d+\.\d+", run_program(build / "graftd", "--version").stdout)


def test_the_sample_config_is_sound(build, pytestconfig):
    sample = pytestconfig.rootpath / "config/sample/graftd.toml"
    result = run_program(build / "graftd", "--config", sample, "--check")
    assert result.returncode == 0, result.stderr


def test_a_misspelt_key_is_reported_with_its_line_and_the_right_spelling(lab):
    graftd = lab.graftd(start=False, cache=dict(serve_stail=True))
    line = graftd.config_file.read_text().splitlines().index("serve-stail = true") + 1
    for arguments in ([], ["--check"]):
        result = run_graftd(graftd, *arguments)
        assert result.returncode == 1
        assert f"graftd.toml:{line}" in result.stderr and "serve-stale" in result.stderr


def check_text(lab, text):
    graftd = lab.graftd(start=False)
    graftd.config_file.write_text(text)
    return run_graftd(graftd, "--check")


@pytest.mark.parametrize("part", ['","', "'#'", '"\\","', "''"])
@pytest.mark.parametrize("line", ["{} = 1", "[{}]", 'a = {{b = """#"""", {} = 1}}'])
def test_an_endless_key_is_refused_whatever_its_parts(lab, line, part):
    result = check_text(lab, "# it's\n" + line.format(".".join([part] * 150_000)))
    assert result.returncode == 1 and "graftd.toml:2: this key has too many parts" in result.stderr


def test_dots_in_comments_and_text_are_no_key(lab):
    dots = "." * 300
    result = check_text(lab, f"# {dots} [a]\n[server]\nstate-dir = '{dots}='\n")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    "text, cause",
    [
        ("server.listen = '0.0.0.0:5300'\nmetrics.listen = '127.0.0.1:5300'", "overlaps"),
        ("metrics.listen = '127.0.0.1:5300'\nserver.listen = '127.0.0.1:5300'", "overlaps"),
        ("forward.servers = 'https://dns.example/dns-query'", "an HTTPS server is an address"),
        ("forward.servers = '127.0.0.1@853#dns.example'", "tls://"),
    ],
)
def test_check_says_what_could_not_work(lab, text, cause):
    result = check_text(lab, text)
    assert result.returncode == 1 and cause in result.stderr


def test_check_reads_zone_files_from_beside_the_config(lab):
    graftd = lab.graftd(start=False, zone=[dict(name="lan.example", file="lan.zone")])
    graftd.write("lan.zone", make_zone("lan.example.").text)
    assert run_graftd(graftd, "--check").returncode == 0

    graftd.write("lan.zone", make_zone("lan.example.", "www A nonsense").text)
    result = run_graftd(graftd, "--check")
    assert result.returncode == 1 and "lan.zone:6" in result.stderr


def test_a_port_that_is_taken_is_named(lab):
    taken = lab.mock(lambda query: None).endpoint
    result = run_graftd(lab.graftd(start=False, server=dict(listen=[taken])))
    assert result.returncode == 1 and str(taken) in result.stderr


def test_a_second_daemon_does_not_take_over_from_the_first(lab):
    graftd = lab.graftd(zones=[make_zone("lan.example.")])
    assert run_graftd(graftd).returncode == 1
    assert "lan.example" in graftd.ctl("zone", "list")


def test_the_control_socket_is_closed_to_other_users(lab):
    assert lab.graftd().control_socket.stat().st_mode & stat.S_IRWXO == 0


def test_graftctl_names_the_socket_when_no_daemon_is_there(lab):
    graftd = lab.graftd(start=False)
    result = graftd.try_ctl("status")
    assert result.returncode == 1 and str(graftd.control_socket) in result.stderr


def test_stats_count_queries_and_reports_come_as_json(lab):
    graftd = lab.graftd(zones=[make_zone("lan.example.")])
    for _ in range(37):
        graftd.ask("ns.lan.example.")
    assert re.search(r"\b37\b", graftd.ctl("stats"))
    for command in (["status"], ["stats"], ["zone", "list"]):
        assert json.loads(graftd.ctl("--json", *command))


def test_a_name_may_begin_with_a_hyphen(lab):
    graftd = lab.graftd()
    zone = make_zone("-.example.", "www A 192.0.2.1")
    graftd.load(zone)
    assert "192.0.2.1" in graftd.ctl("zone", "dump", "--", zone.name)
    graftd.ctl("zone", "remove", zone.name)
    assert graftd.try_ctl("zone", "dump", zone.name).returncode == 1


def test_check_alone_takes_the_installed_config_and_says_so(lab, build):
    program, config = lab.folder / "bin/graftd", lab.folder / "etc/graftd/graftd.toml"
    for file in (program, config):
        file.parent.mkdir(parents=True)
    shutil.copy(build / "graftd", program)

    config.write_text("[[zone]]\nname = 'lan'\nfile = 'missing.zone'\n")
    result = run_program(program, "--check")
    assert result.returncode == 1 and str(config) in result.stderr and "missing.zone" in result.stderr

    config.write_text("[cache]\nsize = '8MiB'\n")
    assert run_program(program, "--check").stdout == f"{config} is sound\n"

    config.unlink()
    config.symlink_to("gone")
    assert run_program(program, "--check").returncode == 1


@pytest.mark.skipif(Path("/etc/graftd/graftd.toml").exists(), reason="graftd is installed on this host")
def test_check_alone_says_that_nothing_is_installed(build):
    result = run_program(build / "graftd", "--check")
    assert result.returncode == 0 and "there is no /etc/graftd/graftd.toml" in result.stdout


def test_sigusr1_logs_every_counter_and_the_routes_at_any_level(lab):
    graftd = lab.graftd(log=dict(level="error"))
    for _ in range(3):
        graftd.ask("localhost.")
    os.kill(graftd.pid, signal.SIGUSR1)
    graftd.wait_for_log("statistics: iteration from the root is up")
    logged = dict(re.findall(r" ([\w.-]+)=(\d+)", graftd.log))
    assert logged["queries.udp"] == "3" and set(logged) == set(json.loads(graftd.ctl("--json", "stats")))


def test_sigusr2_does_no_harm(lab):
    graftd = lab.graftd()
    os.kill(graftd.pid, signal.SIGUSR2)
    graftd.wait_for_log("SIGUSR2 is ignored")
    assert graftd.ask("localhost.").answer
