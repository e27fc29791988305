"""Adds a state to stored_states/. It is run by `scripts/check-upgrade --record NAME`."""

import os

import pytest

from support import stored_policy, stored_state


def test_the_state_is_whole_and_is_recorded(lab, build):
    folder = lab.folder / "stored"
    stored_state.store(lab, build, folder)
    found, _ = stored_state.observe(lab, build, folder)
    assert found == stored_state.EXPECTED
    stored_state.pack(folder, os.environ["GRAFTD_RECORD"])


def test_the_policy_is_whole_and_is_recorded(lab):
    if os.environ["GRAFTD_RECORD"] == "1.0.0":
        pytest.skip("that release stores none")
    folder = lab.folder / "stored"
    stored_policy.store(lab, folder)
    assert stored_policy.observe(lab, folder)[0] == stored_policy.EXPECTED
    stored_state.pack(folder, f"policy/{os.environ['GRAFTD_RECORD']}")
