"""The results as one SVG: a panel of bars for each row whose target is a ratio to a peer."""

from html import escape

from .results import FLOOR, SUBJECT, Results, Row, format_figure

COLUMNS = 2
MARGIN = 20
PANEL_WIDTH = 440
LABEL_WIDTH = 100
LONGEST_BAR = 250
LINE = 19
BAR_HEIGHT = 13
GAP = 6

COLOURS = {SUBJECT: "#1a6fb5", FLOOR: "#d5d9de"}
PEER_COLOUR = "#8d96a0"
CAPTION = "Shorter is better. Each panel has its own scale, from zero."


def render(results: Results) -> str:
    rows = [row for row in results.measured_rows() if row.peer_limit is not None]
    shapes = []
    top = MARGIN
    for first in range(0, len(rows), COLUMNS):
        band = rows[first:][:COLUMNS]
        for column, row in enumerate(band):
            shapes += _panel(row, MARGIN + column * PANEL_WIDTH, top)
        top += LINE * (2 + max(len(row.samples) for row in band))
    shapes.append(_text(MARGIN, top, CAPTION))

    width = 2 * MARGIN + PANEL_WIDTH * (COLUMNS if len(rows) > 1 else 1)
    height = top + LINE + MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">',
            "<title>graftd beside its peers</title>",
            '<rect width="100%" height="100%" fill="white"/>',
            *shapes,
            "</svg>\n",
        ]
    )


def _panel(row: Row, left: int, top: int) -> list[str]:
    medians = row.medians()
    largest = max(medians.values())
    shapes = [_text(left, top, f"{row.title} ({row.unit})", ' font-weight="bold"')]
    for line, server in enumerate(sorted(medians, key=medians.__getitem__), start=1):
        x, y = left + LABEL_WIDTH, top + line * LINE
        length = max(1, round(LONGEST_BAR * medians[server] / largest)) if largest > 0 else 1
        colour = COLOURS.get(server, PEER_COLOUR)
        shapes += [
            _text(x - GAP, y, server, ' text-anchor="end"'),
            f'<rect x="{x}" y="{y}" width="{length}" height="{BAR_HEIGHT}" fill="{colour}"/>',
            _text(x + length + GAP, y, format_figure(medians[server])),
        ]
    return shapes


def _text(x: int, top: int, text: str, attributes: str = "") -> str:
    baseline = top + BAR_HEIGHT - 2
    return f'<text x="{x}" y="{baseline}"{attributes}>{escape(text)}</text>'
