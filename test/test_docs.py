"""The manual's commands and examples run, and its generated pages and links are current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from moonpool.config.yaml_file import read_yaml
from ros_run import own_domain, unhurried

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.timeout(900)
def test_the_guide_takes_a_new_vehicle_from_init_to_replay(moonpool, tmp_path, monkeypatch):
    """Its `console` blocks need hardware; its `sh` blocks are all run."""
    shutil.copytree(DOCS / "guide", tmp_path, dirs_exist_ok=True)
    commands = "".join(blocks(DOCS / "own-vehicle.md", "sh")).splitlines()
    with own_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        for command in commands:
            words = shlex.split(command)[1:]
            if words[0] == "launch":
                words += (f"{key}:={value}" for key, value in unhurried("motors").items())
            result = moonpool(*words)
            assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
            assert "margins under" not in result.stdout
    body = read_yaml(tmp_path / "fit" / "values.yaml")["body"]
    assert 40 + body["added_mass"][2] == pytest.approx(1.2 * (40 + 36), rel=0.1)
    assert (tmp_path / "runs" / "calmer" / "report.html").is_file()


def test_the_example_of_the_public_names_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (example,) = blocks(DOCS / "architecture.md", "python")
    exec(example, {})
    assert 0 < float(capsys.readouterr().out) < 0.02


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(DOCS / "reference.py"))["pages"]().items():
        assert (DOCS / name).read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
