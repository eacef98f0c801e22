"""The report: one HTML file that needs no network."""

import importlib.util
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from moonpool import __version__
from moonpool.errors import RunError
from moonpool.reports.charts import Plot, as_json
from moonpool.reports.outcome import Outcome
from moonpool.reports.plots import PLOTS
from moonpool.reports.timeline import story

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f23; max-width: 1500px; margin: 1.5em auto;
       padding: 0 1em; background: #fff; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { font-size: 1.1em; margin: 1.2em 0 .2em }
p, ul { margin: .4em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { text-align: left; padding: .2em 1.6em .2em 0; border-bottom: 1px solid #ddd }
.met { color: #00754f } .missed { color: #b3261e; font-weight: bold } .aside { color: #586069 }
.warning { color: #9a5b00 } .verdict { font-size: 1.25em; font-weight: bold }
#tools { position: sticky; top: 0; z-index: 2; background: #fff; padding: .4em 0; display: flex;
         flex-wrap: wrap; gap: .2em 1.5em; align-items: center; border-bottom: 1px solid #ddd }
#time { min-width: 7em; font-weight: bold } #maps, #plots { min-width: 0 }
.plot { position: relative; isolation: isolate }
.legend { font-size: 13px; margin-left: 70px; font-variant-numeric: tabular-nums }
.legend span { margin-right: 1.2em; display: inline-block }
.legend i { display: inline-block; width: 1.6em; margin-right: .3em; vertical-align: middle }
.cursor, .dot { position: absolute; pointer-events: none; z-index: 1 }
.cursor { border-left: 1px solid #000 }
.dot { width: 10px; height: 10px; margin: -7px; border: 2px solid #000; border-radius: 50% }
@media (min-width: 1000px) {
  #explore { display: grid; grid-template-columns: 2fr 3fr; gap: 1em; align-items: start }
  #maps { position: sticky; top: 3em; max-height: calc(100vh - 3em); overflow: hidden auto } }
"""
_OFFLINE = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_EXPLORER = """<div id="tools"><span id="time"></span><button id="whole">Whole run</button>
<span class="aside">Drag across a plot to zoom.</span>
<label>Lay another report over this one: <input id="other" type="file" accept=".html"></label>
<span id="laid"></span></div><div id="explore"><div id="maps"></div><div id="plots"></div></div>"""
_ENDINGS = {
    "completed": "The run was completed",
    "missed": "A check was missed",
    "failsafe": "The run ended in a failsafe",
    "incomplete": "The run is incomplete",
}
_UNITS = {"m": " m", "deg": "°", "percent": " %", "n": " N", "s": " s", "mps": " m/s", "v": " V"}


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


def page(title: str, sections: Iterable[str]) -> str:
    """A whole document."""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>"
        + "\n".join(sections)
        + "</html>\n"
    )


def report(run: Outcome, against: Outcome | None = None) -> str:
    """The verdict and what happened, then plots, figures and events. `against` is laid over it."""
    scenario, summary = run.scenario, run.summary()
    basis = "true" if "true_x_m" in run.track else "estimated"
    about = (
        f"{scenario.vehicle.name} at {scenario.site.name}; {run.mode}, "
        f"{summary['duration_s']:.0f} s, {scenario.control.label}, seed {scenario.seed}; "
        f"moonpool {__version__}"
    )
    sections = [_verdict(run), f'<p class="aside">{escape(about)}</p>']
    for met, evidence in run.checks:
        verdict = "met" if met else "missed"
        sections.append(f'<p class="{verdict}">{verdict.capitalize()}: {escape(evidence)}</p>')
    for kind, (_, text) in run.cable.warnings.items():
        sections.append(f'<p class="warning">Warning of {escape(kind)}: {escape(text)}.</p>')
    sections.append(f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in story(run))}</ul>")
    plotted = bool(run.track["time_s"].size)
    sections += [_EXPLORER * plotted, "<h2>Figures</h2>"]
    if run.figures:
        sections += [
            table(("figure", "value"), (readable(*item) for item in run.figures.items())),
            f'<p class="aside">Errors are {basis} less asked, under automatic control. Settled '
            "is the last half of the run, at most 200 s. Activity is the busiest thruster's RMS "
            "change of command in a tick, over its full thrust.</p>",
        ]
    else:
        sections.append("<p>The vehicle was never under automatic control.</p>")
    events = ((f"{e.time_s:.2f}", e.kind, e.name, e.text) for e in run.events)
    sections += [
        _sensors(run),
        "<h2>Events</h2>",
        table(("time (s)", "kind", "what", "why"), events),
    ]
    if plotted:
        sections.append(_data("run", run))
        sections += [_data("against", against)] if against and against.track["time_s"].size else []
        sections.append(_scripts())
    return page(scenario.name, sections)


def explorer(
    name: str, end_s: float, changes_s: list[float], charts: Mapping[str, Sequence[Plot]]
) -> str:
    """Plots to explore, for a page that is not a run's."""
    about = {"name": name, "end_s": end_s, "changes_s": changes_s}
    return _EXPLORER + _embedded("run", about | as_json(charts)) + _scripts()


def _scripts() -> str:
    files = _plotly(), Path(__file__).with_name("explore.js")
    return "\n".join(
        f'<script type="text/javascript">{f.read_text("utf-8")}</script>' for f in files
    )


def _verdict(run: Outcome) -> str:
    ending = _ENDINGS[run.outcome]
    if run.misses:
        miss = run.misses[0].removeprefix("the failsafe " * (run.outcome == "failsafe"))
        return f'<p class="verdict missed">Did not pass. {ending}: {escape(miss)}.</p>'
    why = "every check was met" if run.checks else "no failsafe stands, and no waypoint was missed"
    return f'<p class="verdict met">Passed. {ending}: {why}.</p>'


def _sensors(run: Outcome) -> str:
    keys = ("state", "used", "fused", "rejected", "worst")
    rows = [(name, *(said.get(key, "") for key in keys)) for name, said in run.sensors.items()]
    header = ("sensor", "last state", "used", "fused", "rejected", "worst report")
    return "<h2>Sensors</h2>" + table(header, rows) if rows else ""


def _data(name: str, run: Outcome) -> str:
    """A run's plots."""
    charts = as_json({plots.__doc__ or "": plots(run) for plots in PLOTS})
    about = {
        "name": f"{run.scenario.name}, {run.scenario.control.label}, seed {run.scenario.seed}",
        "end_s": float(run.track["time_s"].max()),
        "changes_s": [event.time_s for event in run.events if event.kind == "mode"][1:],
    }
    return _embedded(name, about | charts)


def _embedded(name: str, data: Mapping[str, object]) -> str:
    """With no `<` in it, no text can end the element."""
    text = json.dumps(data).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def _plotly() -> Path:
    """plotly.js, found without importing the Python package that holds it, which is slow."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("the report needs plotly. Run `pip install plotly`, then `moonpool report`.")
    return Path(package.origin).with_name("package_data") / "plotly.min.js"
