"""The results as Markdown."""

from .results import FLOOR, SUBJECT, Results, Row, format_figure


def render(results: Results) -> str:
    rows = results.measured_rows()
    present = dict.fromkeys(server for row in rows for server in row.samples)
    servers = sorted(present, key=lambda server: (server != SUBJECT, server == FLOOR))
    heading = ["Work", *servers, "To best peer", "To floor", "Target"]
    alignment = ["---", *["--:"] * (len(servers) + 2), "---"]
    table = [heading, alignment, *(_cells(row, servers) for row in rows)]

    lines = [f"| {' | '.join(cells)} |" for cells in table]
    lines += ["", *(f"- {name}: {value}" for name, value in results.conditions.items())]
    if results.faults:
        lines += ["", "Faults:", ""]
        lines += [f"- {fault.workload}, {fault.server}: {fault.text}" for fault in results.faults]
    return "\n".join(lines) + "\n"


def _cells(row: Row, servers: list[str]) -> list[str]:
    medians = row.medians()
    figures = [*map(medians.get, servers), row.ratio_to(row.best_peer()), row.ratio_to(FLOOR)]
    texts = ["" if figure is None else format_figure(figure) for figure in figures]
    return [f"{row.title} ({row.unit})", *texts, _target(row)]


def _target(row: Row) -> str:
    if not row.has_target():
        return ""
    limits = {row.unit: row.limit, "of peer": row.peer_limit, "of floor": row.floor_limit}
    text = ", ".join(f"≤ {limit:g} {of}" for of, limit in limits.items() if limit is not None)
    verdict = {True: "met", False: "**missed**", None: "not compared"}[row.meets_target()]
    return f"{text}: {verdict}"
