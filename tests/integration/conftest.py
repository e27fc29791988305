import contextlib
import itertools
import os
import tempfile
from pathlib import Path

import pytest

from support import namespace
from support.graftd import Graftd
from support.hierarchy import Hierarchy, Relays
from support.internet import Internet
from support.mock import Mock, route
from support.primaries import ScriptedPrimary
from support.sink import Sink


def pytest_addoption(parser):
    parser.addoption("--build", default="build", help="the folder that holds graftd and graftctl")


def pytest_configure(config):
    config.addinivalue_line("markers", "own_network: runs in a network namespace that has only loopback")
    suppressions = Path(__file__).parent / "support" / "tsan.supp"
    os.environ["TSAN_OPTIONS"] = f"suppressions='{suppressions}' {os.environ.get('TSAN_OPTIONS', '')}"


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if not pyfuncitem.get_closest_marker("own_network") or namespace.is_inside():
        return None
    if reason := namespace.obstacle():
        pytest.skip(f"needs a network namespace: {reason}")
    test = f"{pyfuncitem.path}::{pyfuncitem.nodeid.partition('::')[2]}"
    result = namespace.run_pytest(test, f"--build={pyfuncitem.config.getoption('build')}")
    if result.returncode != 0:
        pytest.fail(result.stdout + result.stderr, pytrace=False)
    return True


@pytest.fixture(scope="session")
def build(pytestconfig):
    folder = Path(pytestconfig.getoption("build")).resolve()
    assert (folder / "graftd").exists(), f"{folder} has no graftd: build it, or name another with --build"
    return folder


class Lab:
    """Starts servers, and stops them in reverse order when its test or module ends."""

    def __init__(self, build, cleanup):
        self._build = build
        self._cleanup = cleanup
        # pytest's own folders have names too long for the path of a socket.
        self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="graftd-")))
        self._folders = (self.folder / str(number) for number in itertools.count())
        self.daemons = []
        self.mocks = []

    def _run(self, server, start=True):
        self._cleanup.callback(server.stop)
        if start:
            server.start()
        return server

    def graftd(self, internet=None, *, start=True, **settings):
        self.daemons.append(Graftd(self._build, next(self._folders), internet, **settings))
        return self._run(self.daemons[-1], start)

    def forwarding_to(self, *servers, **settings):
        return self.graftd(forward=[route(".", *servers)], **settings)

    def internet(self, leaves, **options):
        return self._run(Internet(next(self._folders), leaves, **options))

    def server(self, kind, *arguments, **options):
        """Starts any server whose class takes a folder first."""
        return self._run(kind(next(self._folders), *arguments, **options))

    def scripted_primary(self, zone, key=None, *, start=True):
        return self._run(ScriptedPrimary(zone, key), start)

    def real_primary(self, server, *arguments):
        return self._run(server(next(self._folders), *arguments))

    def mock(self, script, endpoint=None, **options):
        self.mocks.append(Mock(script, endpoint, **options))
        return self._run(self.mocks[-1])

    def sink(self, endpoint=None):
        return self._run(Sink(endpoint))

    def hierarchy(self):
        return Hierarchy(self)

    def relays(self, internet):
        return Relays(self, internet)

    def resolving_through(self, role, *scripts, tcp=True, **settings):
        """Returns a graftd and then a mock for each script, which serves shop.example. in one of ROLES."""
        hierarchy = self.hierarchy()
        servers = [hierarchy.server(script, tcp=tcp) for script in scripts]
        if role == "delegated":
            hierarchy.delegate("shop.example.", *servers)
        elif role == "stub":
            settings["stub"] = [route("shop.example", *servers)]
        else:
            assert role == "forwarder"
            settings["forward"] = [route(".", *servers)]
        return self.graftd(hierarchy, **settings), *servers


@pytest.fixture
def lab(build):
    with contextlib.ExitStack() as cleanup:
        yield Lab(build, cleanup)


@pytest.fixture(scope="module")
def module_lab(build):
    """For servers that the tests of a file share, and must leave as they found them."""
    with contextlib.ExitStack() as cleanup:
        yield Lab(build, cleanup)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Shows the daemons' logs with a failure, and the last queries to each mock."""
    report = (yield).get_result()
    if report.failed and report.when == "call":
        for lab in filter(lambda value: isinstance(value, Lab), item.funcargs.values()):
            report.sections += [
                (f"graftd on {daemon.endpoint}", daemon.log[-4000:]) for daemon in lab.daemons
            ]
            report.sections += [
                (f"{len(mock.queries)} queries to {mock.endpoint}", "\n".join(map(str, mock.queries[-30:])))
                for mock in lab.mocks
                if mock.queries
            ]
