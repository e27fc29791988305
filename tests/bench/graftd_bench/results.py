"""What a run measured, its targets, and the JSON file that keeps both."""

import json
import statistics
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from .errors import BenchError

FORMAT_VERSION = 1
SUBJECT = "graftd"
BASELINE = "baseline"
FLOOR = "floor"


@dataclass
class Row:
    """One quantity. The limits are the most that graftd may have."""

    title: str
    unit: str
    best: Literal["lowest", "highest", "neither"] = "lowest"
    limit: float | None = None
    peer_limit: float | None = None  # as a ratio to the best peer
    floor_limit: float | None = None
    samples: dict[str, list[float]] = field(default_factory=dict)  # by server, one a round

    def add(self, server: str, sample: float) -> None:
        self.samples.setdefault(server, []).append(sample)

    def medians(self) -> dict[str, float]:
        return {server: statistics.median(rounds) for server, rounds in self.samples.items()}

    def best_peer(self) -> str | None:
        medians = self.medians()
        peers = [server for server in medians if server not in (SUBJECT, BASELINE, FLOOR)]
        if not peers or self.best == "neither":
            return None
        return (min if self.best == "lowest" else max)(peers, key=medians.__getitem__)

    def ratio_to(self, server: str | None) -> float | None:
        medians = self.medians()
        if self.best == "neither" or SUBJECT not in medians or server is None:
            return None
        return medians[SUBJECT] / medians[server] if medians.get(server, 0) > 0 else None

    def has_target(self) -> bool:
        return (self.limit, self.peer_limit, self.floor_limit) != (None, None, None)

    def meets_target(self) -> bool | None:
        """None if the run lacks a figure that the target needs."""
        pairs = [
            (self.medians().get(SUBJECT), self.limit),
            (self.ratio_to(self.best_peer()), self.peer_limit),
            (self.ratio_to(FLOOR), self.floor_limit),
        ]
        verdicts = [
            None if figure is None else figure <= limit for figure, limit in pairs if limit is not None
        ]
        if False in verdicts:
            return False
        return None if None in verdicts else True


@dataclass
class Fault:
    """A server that did not start, or lost or spoiled answers; or a workload that broke off."""

    workload: str
    server: str
    text: str


@dataclass
class Results:
    conditions: dict[str, str]  # hardware, versions and options
    rows: list[Row] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    def measured_rows(self) -> list[Row]:
        return [row for row in self.rows if row.samples]

    def save(self, path: Path) -> None:
        document = {"format": FORMAT_VERSION, **asdict(self)}
        path.write_text(json.dumps(document, indent=1) + "\n")

    @staticmethod
    def load(path: Path) -> "Results":
        try:
            document = json.loads(path.read_text())
            if document["format"] != FORMAT_VERSION:
                raise ValueError(f"its format is {document['format']}, not {FORMAT_VERSION}")
            rows = [Row(**row) for row in document["rows"]]
            faults = [Fault(**fault) for fault in document["faults"]]
            return Results(document["conditions"], rows, faults)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise BenchError(f"cannot read results from {path}: {error}") from error


def format_figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    decimals = 0 if value == 0 or abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:,.{decimals}f}"
