"""Adds a state to stored_states/. It is run by `scripts/check-upgrade --record NAME`."""

import os

from support import stored_state


def test_the_state_is_whole_and_is_recorded(lab, build):
    folder = lab.folder / "stored"
    stored_state.store(lab, build, folder)
    found, _ = stored_state.observe(lab, build, folder)
    assert found == stored_state.EXPECTED
    stored_state.pack(folder, os.environ["GRAFTD_RECORD"])
