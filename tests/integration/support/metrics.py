"""graftd's monitoring pages, as a scraper sees them."""

import contextlib
import http.client
import re

from .network import require_loopback
from .waiting import PATIENCE


def fetch(endpoint, path, method="GET"):
    """Returns the response, with its body as `text`."""
    require_loopback(endpoint.address)
    with contextlib.closing(http.client.HTTPConnection(*endpoint, timeout=PATIENCE)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        response.text = response.read().decode("ascii")
    return response


class Scrape:
    """`samples` maps each series, written as on the page, to its value."""

    def __init__(self, endpoint):
        response = fetch(endpoint, "/metrics")
        assert response.status == 200, response.text
        self.text = response.text
        self.families = set(re.findall(r"^# TYPE (\w+)", self.text, re.MULTILINE))
        lines = [line.rsplit(" ", 1) for line in self.text.splitlines() if not line.startswith("#")]
        self.samples = {series: float(value) for series, value in lines}
        assert len(self.samples) == len(lines), "a series is there twice"

    def __call__(self, name, **labels):
        """The value, or None. `name` goes without the prefix."""
        quoted = {label: re.sub(r'["\\]', r"\\\g<0>", value) for label, value in labels.items()}
        pairs = ",".join(f'{label}="{value}"' for label, value in quoted.items())
        return self.samples.get(f"graftd_{name}{{{pairs}}}" if pairs else f"graftd_{name}")

    def labels_of(self, metric):
        """None if it has no sample."""
        found = [series for series in self.samples if series.partition("{")[0] == metric]
        return set(re.findall(r'[{,](\w+)="', found[0])) if found else None
