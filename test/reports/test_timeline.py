"""What the report says first, and what it puts on its time axis."""

from moonpool.reports.timeline import timeline
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate


def test_a_failsafe_leads_the_report_and_a_sensor_s_silence_has_its_span(tmp_path):
    fault = {"at_s": 10, "kind": "sensor_dead", "target": "depth", "for_s": 6}
    scenario = load_scenario("bluerov2-hold", {"duration_s": 25, "plant.faults": [fault]})
    run = simulate(scenario, tmp_path)
    first_line = (tmp_path / "report.html").read_text().partition("</h1>")[2].partition("</p>")[0]
    assert "Did not pass. The run ended in a failsafe" in first_line and "depth" in first_line
    spans = [span for span in timeline(run)[0].spans if span.row == "sensor depth"]
    (silent,) = [span for span in spans if span.text == "silent"]
    assert 10 < silent.from_s < 13 and 16 <= silent.to_s < 20
    assert (spans[-1].text, spans[-1].to_s) == ("ok", run.track["time_s"][-1])
