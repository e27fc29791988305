"""What `cmake --install` lays out, and whether the man pages and the completion keep up with the programs."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from support.clients import run_tool

SOURCE = Path(__file__).parents[2]


def install(build, stage, prefix):
    command = ["cmake", "--install", build, "--component", "graftd", "--prefix", prefix]
    run_tool(*command, env=os.environ | dict(DESTDIR=str(stage)))


def test_the_unit_names_what_was_installed_and_an_edited_config_stays(build, tmp_path):
    for prefix, config in [
        ("/usr", "/etc/graftd/graftd.toml"),
        ("/opt/dns", "/opt/dns/etc/graftd/graftd.toml"),
    ]:
        install(build, tmp_path, prefix)
        unit = Path(f"{tmp_path}{prefix}/lib/systemd/system/graftd.service").read_text()
        assert f"ExecStart={prefix}/bin/graftd --config {config}\n" in unit
        assert f"ExecReload={prefix}/bin/graftctl reload\n" in unit
        run_tool(f"{tmp_path}{prefix}/bin/graftd", "--check", "--config", f"{tmp_path}{config}")

    edited = Path(f"{tmp_path}{config}")
    edited.write_text("# mine\n")
    install(build, tmp_path, prefix)
    assert edited.read_text() == "# mine\n"


def test_the_images_config_is_sound(build):
    run_tool(build / "graftd", "--check", "--config", SOURCE / "docker/graftd.toml")


def completions(*words):
    """For the last word."""
    script = """source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        "_$1" "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    return set(
        run_tool("bash", "-c", script, "-", SOURCE / "packaging/completion" / words[0], *words).split()
    )


def manual(name):
    return re.sub(r"\\f.|\\(?=-)", "", (SOURCE / "packaging/man" / name).read_text())


def commands_of(build, program, *words):
    """Each command's words, flags and subcommands, as --help has them."""
    text = run_tool(build / program, *words, "--help", stderr=subprocess.STDOUT)
    flags = set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", text, re.MULTILINE))
    subcommands = set(re.findall(r"^  (\w+)", text.partition("Subcommands:")[2], re.MULTILINE))
    yield words, flags, subcommands
    for subcommand in subcommands:
        yield from commands_of(build, program, *words, subcommand)


@pytest.mark.parametrize("program", ["graftd", "graftctl"])
def test_every_command_and_flag_is_completed_and_in_the_man_page(build, program):
    page = manual(f"{program}.8")
    for words, flags, subcommands in commands_of(build, program):
        assert "--help" in flags
        assert flags <= completions(program, *words, "--"), words
        assert [flag for flag in flags if flag not in page] == []
        if subcommands:
            assert completions(program, *words, "") == subcommands
        elif words:
            assert f".B {' '.join(words)}" in page


def test_every_section_of_the_config_is_in_its_man_page():
    example = (SOURCE / "config/graftd.toml").read_text()
    sections = set(re.findall(r"^#?(\[+\w+\]+)$", example, re.MULTILINE))
    assert sections and sections <= set(re.findall(r"^\.B (\[.*)$", manual("graftd.toml.5"), re.MULTILINE))
