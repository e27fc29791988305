"""The states in stored_states/, which earlier builds stored, open whole. Among them is every format."""

import pytest

from support import stored_policy
from support.stored_state import ARCHIVES, EXPECTED, complaints, format_of, formats, observe, store, unpack

STATES = sorted(ARCHIVES.glob("*.tar.xz"))
POLICIES = sorted(stored_policy.POLICY_ARCHIVES.glob("*.tar.xz"))
KINDS = {
    "zone",
    "zonediff",
    "manifest",
    "list",
    "listdiff",
    "cache",
    "anchors",
    "flushes",
    "servers",
    "redis",
}


@pytest.mark.parametrize("archive", STATES, ids=lambda archive: archive.name)
def test_a_stored_state_opens_whole(lab, build, archive):
    found, log = observe(lab, build, unpack(archive, lab.folder / "stored"))
    assert found == EXPECTED
    assert complaints(log) == []


def test_every_format_that_this_build_stores_has_been_recorded(lab, build):
    store(lab, build, lab.folder / "stored")
    stored = formats(lab.folder / "stored")
    assert {kind for kind, _ in stored} == KINDS
    recorded = set().union(*(formats(unpack(archive, lab.folder / archive.name)) for archive in STATES))
    assert stored <= recorded, "run scripts/check-upgrade --record NAME"


@pytest.mark.parametrize(
    "kind, loss",
    [
        ("manifest", "a secondary copy"),
        ("list", "a list from a primary"),
        ("cache", "a cached answer"),
        ("anchors", "a revoked anchor"),
        ("flushes", "a flush, which holds for Redis too"),
        ("servers", "a server's round trip"),
    ],
)
def test_what_is_found_comes_from_the_stored_files(lab, build, kind, loss):
    folder = unpack(STATES[0], lab.folder / "stored")
    for file in list((folder / "state").rglob("*")):
        if file.is_file() and (format_of(file) or [None])[0] == kind:
            file.unlink()
    found, _ = observe(lab, build, folder)
    assert found[loss] != EXPECTED[loss]


@pytest.mark.parametrize("archive", POLICIES, ids=lambda archive: archive.name)
def test_a_stored_policy_opens_whole(lab, archive):
    found, log = stored_policy.observe(lab, unpack(archive, lab.folder / "stored"))
    assert found == stored_policy.EXPECTED
    assert complaints(log) == []


def test_every_format_of_a_policy_has_been_recorded(lab):
    stored_policy.store(lab, lab.folder / "stored")
    stored = stored_policy.formats(lab.folder / "stored")
    assert {"records", "rules", "missing", "list"} <= {kind for kind, _ in stored}
    recorded = (stored_policy.formats(unpack(archive, lab.folder / archive.name)) for archive in POLICIES)
    assert stored <= set().union(*recorded), "run scripts/check-upgrade --record NAME"
