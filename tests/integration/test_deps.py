"""scripts/deps against the real apt, which is given a mirror and a list of installed packages of our own."""

import shutil
import subprocess
from pathlib import Path

import pytest

DEPS = Path(__file__).parents[2] / "scripts/deps"
DEBIAN_12 = {
    "libboost-dev": "1.74.0.3",
    "libboost-json1.81-dev": "1.81.0-5",
    "libboost1.81-dev": "1.81.0-5",
    "catch2": "2.13.10-1",
}
DEBIAN_13 = {
    "libboost-dev": "1.83.0.2+b2",
    "libboost-json-dev": "1.83.0.2+b2",
    "catch2": "3.7.1-0.5",
    "libcatch2-dev": "3.7.1-0.5",
}
UBUNTU_24_04 = {
    "libboost-dev": "1.83.0.1ubuntu2",
    "libboost-json-dev": "1.83.0.1ubuntu2",
    "catch2": "3.4.0-1",
}

needs_apt = pytest.mark.skipif(not shutil.which("apt-get"), reason="needs apt")


def stanzas(versions, more):
    rest = f"Architecture: all\nMaintainer: none\nDescription: none\n{more}\n\n"
    return "".join(f"Package: {name}\nVersion: {version}\n{rest}" for name, version in versions.items())


def list_packages(folder, offered, installed=None):
    for name in ("etc/apt/apt.conf.d", "var/lib/apt/lists/partial", "var/lib/dpkg", "mirror"):
        (folder / name).mkdir(parents=True)
    (folder / "mirror/Packages").write_text(stanzas(offered, "Filename: none.deb\nSize: 1"))
    (folder / "var/lib/dpkg/status").write_text(stanzas(installed or {}, "Status: install ok installed"))
    (folder / "etc/apt/sources.list").write_text(f"deb [trusted=yes] file:{folder}/mirror ./\n")
    (folder / "apt.conf").write_text(
        f'Dir "{folder}/";\nDir::State::status "{folder}/var/lib/dpkg/status";\n'
    )
    env = dict(PATH="/usr/bin:/bin", APT_CONFIG=folder / "apt.conf", DPKG_ADMINDIR=folder / "var/lib/dpkg")
    subprocess.run(["apt-get", "update"], env=env, check=True, capture_output=True)
    return subprocess.run(
        [DEPS, "--list", "build", "test"], env=env, check=True, capture_output=True, text=True
    )


@needs_apt
@pytest.mark.parametrize(
    "offered, chosen",
    [
        (DEBIAN_12, {"libboost1.81-dev", "libboost-json1.81-dev", "catch2"}),
        (DEBIAN_13, {"libboost-dev", "libboost-json-dev", "libcatch2-dev"}),
        (UBUNTU_24_04, {"libboost-dev", "libboost-json-dev", "catch2"}),
    ],
)
def test_packages_are_chosen_by_what_apt_offers(tmp_path, offered, chosen):
    assert set(list_packages(tmp_path, offered).stdout.split()) == chosen


@needs_apt
def test_an_installed_package_will_do_unless_it_is_too_old(tmp_path):
    installed = {"libboost-dev": "1.74.0.3", "pkg-config": "0.29.2-1"}
    chosen = list_packages(tmp_path, DEBIAN_12 | {"pkgconf": "1.8.1-1"}, installed).stdout.split()
    assert set(chosen) == {"libboost1.81-dev", "libboost-json1.81-dev", "catch2", "pkg-config"}


@needs_apt
def test_what_apt_lacks_is_named(tmp_path):
    result = list_packages(tmp_path, {"libboost-dev": "1.74.0.3", "cmake": "3.25.1-1"})
    assert result.stdout.split() == ["cmake"]
    assert "apt offers no libboost-dev>=1.81 or libboost1.81-dev" in result.stderr


def test_without_apt_the_libraries_are_listed_and_the_build_may_go_on(tmp_path):
    for program in ("bash", "xargs", "echo"):
        (tmp_path / program).symlink_to(shutil.which(program))
    result = subprocess.run([DEPS, "build", "run"], env=dict(PATH=tmp_path), capture_output=True, text=True)
    assert result.returncode == 0
    for need in ("GCC 12", "Boost 1.81", "hiredis", "ldns", "liburcu", "OpenSSL 3", "bind9-dnsutils"):
        assert need in result.stderr
