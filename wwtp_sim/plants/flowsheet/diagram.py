"""A user's plant as SVG, drawn from its layout."""

from html import escape

from wwtp_sim.core.plant import Diagram
from wwtp_sim.plants.flowsheet.layout import Layout

_LEFT, _PRIMARY, _TANK, _PITCH, _RIGHT = 146, 66, 118, 124, 232
_TOP, _BOTTOM, _PIPE, _LANE = 8, 86, 46, 19  # heights; each recycle and the sludge have a lane below the tanks
_LETTERS = 14  # of a name that fit into a tank
_SMALLEST = 0.66  # of its size; a longer plant scrolls


def _value(signal: str, gap: int = 0) -> str:
    return f'<tspan dx="{gap}" data-signal="{escape(signal)}"/>'


def _name(name: str) -> str:
    return escape(name if len(name) <= _LETTERS else f"{name[: _LETTERS - 1]}…")


def _text(x: float, y: float, content: str, kind: str = "", anchor: str = "start") -> str:
    return f'<text class="{kind}" x="{x:g}" y="{y:g}" text-anchor="{anchor}">{content}</text>'


def _pipe(path: str, x: float, y: float, head: str, kind: str = "") -> str:
    """With an arrowhead at (x, y)."""
    heads = {"right": "l-11-5v10z", "up": "l-5 11h10z", "down": "l-4-8h8z"}
    return f'<path class="pipe {kind}" d="{path}"/><path class="arrow {kind}" d="M{x:g} {y:g}{heads[head]}"/>'


def _tank(layout: Layout, k: int, x: float) -> str:
    name, biology = layout.names[k], layout.biology
    bubbles = "".join(f'<circle cx="{x + 14 + 15 * n:g}" cy="{82 - n % 2}" r="2"/>' for n in range(7))
    lines = {"DO": biology.oxygen, "NH₄": biology.ammonium, "NO₃": biology.nitrate}.items()
    return (
        f'<rect class="water" x="{x:g}" y="{_TOP}" width="{_TANK}" height="{_BOTTOM - _TOP}" rx="6">'
        f"<title>{escape(name)}</title></rect>"
        f'<g class="air" data-while="{escape(name)}.air">{bubbles}</g>{_text(x + 4, 23, _name(name), "name")}'
        + "".join(
            _text(x + 4, 40 + 16 * n, f"{word} {_value(f'{name}.{c}')}", "small") for n, (word, c) in enumerate(lines)
        )
    )


def diagram(layout: Layout) -> Diagram:
    return Diagram(_wide(layout), _narrow(layout))


def _effluent(layout: Layout) -> list[str]:
    last = ("total P", "TP") if layout.biology_kind == "asm2d" else ("COD", "COD")
    figures = [("NH₄", "NH4"), ("total N", "TN"), ("TSS", "TSS"), last]
    return [f"{word} {_value(f'effluent.{figure}')}" for word, figure in figures]


def _doses(layout: Layout) -> list[str]:
    return [f"{_name(name)} into {_name(layout.names[to])}: {_value(f'{name}.rate')}" for name, to, _ in layout.doses]


def _svg(layout: Layout, kind: str, top: int, width: int, bottom: int, parts: list[str]) -> str:
    about = f"The influent passes {', '.join(layout.names)}, and then the settlers."
    size = f"max-height:{bottom - top}px" + f";min-width:{_SMALLEST * width:.0f}px" * (not kind)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 {top} {width} {bottom - top}" class="diagram {kind}" '
        f'role="img" aria-label="{escape(about)}" style="{size}">{"".join(parts)}</svg>'
    )


def _narrow(layout: Layout) -> str:
    """The tanks in rows, read like text, and the pipes in words."""
    inflow = f"{_value('q_i', 6)} <tspan dx='6'>COD</tspan> {_value('influent.COD')} {_value('temperature', 6)}"
    parts = [_text(4, 14, f'<tspan class="name">In</tspan> {inflow}')]
    for k in range(len(layout.tanks)):
        x, y = 4 + _PITCH * (k % 3), 16 + _BOTTOM * (k // 3)
        parts.append(
            f'<g transform="translate(0 {y})">{_pipe(f"M{x} {_PIPE}h{_PITCH - 6}", x + _PITCH, _PIPE, "right")}'
        )
        parts.append(f"{_tank(layout, k, x)}</g>")
    effluent, names = _effluent(layout), layout.names
    lines = [
        *(f"{_name(names[source])} to {_name(names[to])}: {_value(f'{n}.flow')}" for n, source, to in layout.recycles),
        *_doses(layout),
        f"RAS {_value('ras')}, WAS {_value('was')}",
        f'<tspan class="name">Out</tspan> {effluent[0]}, {effluent[1]}',
        f"{effluent[2]}, {effluent[3]}",
    ]
    parts += [_text(4, y + _BOTTOM + _LANE * n, line) for n, line in enumerate(lines, start=1)]
    return _svg(layout, "narrow", 0, 3 * _PITCH + 8, y + _BOTTOM + _LANE * len(lines) + 6, parts)


def _wide(layout: Layout) -> str:
    first = _LEFT + _PRIMARY * layout.primary
    lefts = [first + _PITCH * k for k in range(len(layout.tanks))]
    settler, parts, labels = lefts[-1] + _PITCH + 12, [], []
    width, lane = settler + _RIGHT, _BOTTOM + 3
    parts.append(_pipe(f"M8 {_PIPE}H{first - 6}", first, _PIPE, "right"))
    parts.append(_pipe(f"M{first} {_PIPE}H{settler - 6}", settler, _PIPE, "right"))
    parts.append(_pipe(f"M{settler + 68} 22H{width - 10}", width - 4, 22, "right"))
    for n, (name, source, target) in enumerate(layout.recycles):
        lane, start, end = lane + _LANE, lefts[source] + 96 - n % 4 * 9, lefts[target] + 26 + n % 4 * 12
        parts.append(_pipe(f"M{start} {_BOTTOM}V{lane}H{end}V{_BOTTOM + 8}", end, _BOTTOM, "up"))
        labels.append(_text((start + end) / 2, lane + 4, _name(name) + _value(f"{name}.flow", 5), "on-pipe", "middle"))
    lane, end, middle = lane + _LANE + 2, lefts[layout.return_to] + 12, settler + 34
    parts.append(_pipe(f"M{middle} {_BOTTOM}V{lane}H{end}V{_BOTTOM + 8}", end, _BOTTOM, "up", "sludge"))
    labels.append(_text((middle + end) / 2, lane + 4, "RAS" + _value("ras", 5), "on-pipe", "middle"))
    waste = f"M{lefts[-1] + 106} {_BOTTOM}V{(lane := lane + _LANE)}" if layout.waste_from_tank else f"M{middle} {lane}"
    parts.append(_pipe(f"{waste}H{settler + 68}", settler + 74, lane, "right", "sludge"))
    labels.append(_text(settler + 80, lane + 4, f"WAS {_value('was')}"))
    labels += [_text(8, (lane := lane + _LANE) + 4, f"Dose: {dose}") for dose in _doses(layout)]
    for k in layout.step_fed:
        parts.append(_pipe(f"M{first - 16} {_PIPE}V-3H{lefts[k] + 16}V2", lefts[k] + 16, _TOP, "down"))
    parts += [_tank(layout, k, x) for k, x in enumerate(lefts)]
    if layout.primary:
        parts.append(f'<path class="water" d="M{_LEFT - 10} 26h56v36l-16 18h-24l-16-18z"/>')
        labels.append(_text(_LEFT + 18, 50, "Primary", "name", "middle"))
    parts.append(f'<path class="water" d="M{settler} 8h68v50l-18 28h-32l-18-28z"/>')
    parts.append(f'<path class="blanket" d="M{settler + 1} 58h66l-17 27h-32z"/>')
    labels += [
        _text(8, 16, "Influent", "name"),
        _text(8, 36, _value("q_i")),
        _text(8, 66, f"COD {_value('influent.COD')}"),
        _text(8, 83, _value("temperature")),
        _text(middle, 25, "Settlers", "name", "middle"),
        _text(settler + 80, 14, "Effluent", "name"),
        *(_text(settler + 80, 41 + 16 * n, line) for n, line in enumerate(_effluent(layout))),
    ]
    return _svg(layout, "", -7 * bool(layout.step_fed), width, lane + 10, parts + labels)
