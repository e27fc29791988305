"""The keys of TLS session tickets, as hours pass."""

import re
import ssl

import pytest

from support.clients import run_tool
from support.host_clock import HostClock
from support.messages import question
from support.network import free_endpoint
from support.supervisor import Supervisor
from support.tls import Authority, Tls

HOUR = 3600

both_versions = pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])


class Site:
    def __init__(self, lab, version=ssl.TLSVersion.TLSv1_3):
        authority = Authority(lab.folder / "authority")
        self.clock = HostClock(lab.folder)
        self.endpoint = free_endpoint()
        self._context = authority.client_context()
        self._context.maximum_version = version
        supervisor = lab.server(Supervisor)
        graftd = lab.graftd(tls=dict(**authority.issue()._asdict(), dot_listen=[self.endpoint]), start=False)
        supervisor.run(graftd, **self.clock.environment)

    def connect(self, session=None):
        """Returns the new session, and whether the old one was resumed."""
        with Tls(self.endpoint, self._context, session=session) as client:
            client.exchange(question("localhost."))
            return client.socket.session, client.socket.session_reused

    def key_name(self):
        """The first 16 bytes of a new ticket."""
        report = run_tool("openssl", "s_client", "-tls1_2", "-connect", str(self.endpoint), input="")
        return re.search(r"TLS session ticket:\s+0000 - (.{47})", report)[1]


def test_a_key_seals_for_two_hours(lab):
    site = Site(lab)
    first = site.key_name()
    site.clock.sleep(HOUR)
    assert site.key_name() == first
    site.clock.sleep(HOUR)
    assert site.key_name() != first


@both_versions
def test_a_ticket_outlasts_a_change_of_key(lab, version):
    site = Site(lab, version)
    site.connect()
    site.clock.sleep(HOUR + 1800)
    session, _ = site.connect()
    site.clock.sleep(HOUR)
    site.connect()
    for _ in range(2):
        session, is_resumed = site.connect(session)
        assert is_resumed


@both_versions
def test_a_key_is_gone_after_four_hours(lab, version):
    site = Site(lab, version)
    session, _ = site.connect()
    site.clock.sleep(4 * HOUR)
    site.clock.step(-4 * HOUR)  # so that the ticket itself has not expired
    assert not site.connect(session)[1]
