"""The report: one HTML file that needs no network."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from moonpool import __version__
from moonpool.reports.outcome import Outcome
from moonpool.reports.plots import PLOTS

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f23; max-width: 920px; margin: 2em auto;
       padding: 0 1em; background: #fff }
h1 { margin-bottom: 0 } h2 { font-size: 1.15em; margin: 1.6em 0 .4em } img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2em 1.6em .2em 0; border-bottom: 1px solid #ddd }
.met { color: #00754f } .missed { color: #b3261e; font-weight: bold } .aside { color: #586069 }
.warning { color: #9a5b00 }
"""
_UNITS = {"m": " m", "deg": "°", "percent": " %", "n": " N", "s": " s", "mps": " m/s"}


def readable(name: str, value: float) -> tuple[str, str]:
    """A figure's key and value, as people write them."""
    words, _, unit = name.rpartition("_")
    label = words.replace("_", " ").replace("rms", "RMS").replace("95", "the 95 %")
    if unit == "m" and abs(value) < 0.1:
        return label, f"{1000 * value:.1f} mm"
    return label, f"{value:.{3 if abs(value) < 999 else 6}g}{_UNITS.get(unit, ' ' + unit)}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Text as an HTML table."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"


def picture(title: str, figure: Figure) -> str:
    """A figure under a heading, embedded."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    source = base64.b64encode(image.getvalue()).decode()
    return (
        f'<h2>{escape(title)}</h2><img alt="{escape(title)}" src="data:image/png;base64,{source}">'
    )


def page(title: str, sections: Iterable[str]) -> str:
    """A whole document."""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>"
        + "\n".join(sections)
        + "</html>\n"
    )


def report(run: Outcome) -> str:
    """Figures first, then what happened, then plots."""
    scenario, summary = run.scenario, run.summary()
    basis = "true" if "true_x_m" in run.track else "estimated"
    about = (
        f"{scenario.vehicle.name} at {scenario.site.name}; {run.mode}, "
        f"{summary['duration_s']:.0f} s, {scenario.control.label}, seed {scenario.seed}; "
        f"moonpool {__version__}"
    )
    sections = [f'<p class="aside">{escape(about)}</p>']
    for met, evidence in run.checks:
        verdict = "met" if met else "missed"
        sections.append(f'<p class="{verdict}">{verdict.capitalize()}: {escape(evidence)}</p>')
    for kind, (_, text) in run.cable.warnings.items():
        sections.append(f'<p class="warning">Warning of {escape(kind)}: {escape(text)}.</p>')
    sections.append("<h2>Figures</h2>")
    if run.figures:
        sections += [
            table(("figure", "value"), (readable(*item) for item in run.figures.items())),
            f'<p class="aside">Errors are {basis} less reference, under automatic control. Settled '
            "is the last half of the run, at most 200 s. Activity is the busiest thruster's RMS "
            "change of command in a tick, over its full thrust.</p>",
        ]
    else:
        sections.append("<p>The vehicle was never under automatic control.</p>")
    events = ((f"{e.time_s:.2f}", e.kind, e.name, e.text) for e in run.events)
    sections += ["<h2>Events</h2>", table(("time (s)", "kind", "what", "why"), events)]
    for plot in PLOTS if run.track["time_s"].size else ():
        if figure := plot(run):
            sections.append(picture(plot.__doc__ or "", figure))
    return page(scenario.name, sections)
