"""The manual's commands and examples run, and its generated pages and links are current."""

import re
import runpy
import shutil

import pytest
import typer
from typer.testing import CliRunner

from manual import DOCS, blocks, commands
from moonpool.cli.app import build
from moonpool.config.yaml_file import read_yaml
from ros_run import own_domain, unhurried

ROOT = DOCS.parent
README = ROOT / "README.md"
PAGES = [README, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
GUIDES_THAT_RUN = {"own-vehicle.md", "bluerov2.md", "surveys.md"}
"""Here, in test/devices/ardusub/test_flight.py and in test/guidance/test_surveys.py."""
GUIDES_WITH_STAND_INS = {"console.md", "logs.md", "operating.md", "own-vehicle.md", "replay.md"}
"""In test_guides.py."""
SHORTER = {"check": ["--no-fly"], "sim": ["--set", "duration_s=15", "--set", "expect=[]"]}


def run_all(block):
    assert commands(block)
    for words in commands(block):
        result = CliRunner().invoke(build(), words + SHORTER.get(words[0], []))
        assert result.exit_code == 0, f"{words}\n{result.output}\n{result.exception}"


def test_the_readme_starts_a_bluerov2_and_another_vehicle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make, stock, own, _ = blocks(README, "sh")
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.M)
    assert all(line.split()[1] in targets for line in make.splitlines())
    run_all(stock + own)
    assert len([*tmp_path.glob("runs/*/report.html")]) == 1


def test_the_readme_reads_an_autopilots_log(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(data / "ardusub" / "sitl.tlog", "dive.tlog")
    run_all(blocks(README, "sh")[-1])
    assert len([*tmp_path.glob("runs/*/report.html")]) == 2
    assert (tmp_path / "dive-fit" / "fit.png").is_file()


def test_each_guide_with_commands_has_a_test():
    table = README.read_text("utf-8").split("| guide |")[1].split("\n\n")[0]
    guides = re.findall(r"\(docs/(.*?)\)", table)
    assert {name for name in guides if blocks(DOCS / name, "sh")} == GUIDES_THAT_RUN
    assert {name for name in guides if blocks(DOCS / name, "console")} == GUIDES_WITH_STAND_INS


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_has_known_options(page):
    program = typer.main.get_command(build())
    text = "".join(blocks(page, "(?:sh|console)"))
    inline = re.findall(r"`(moonpool [a-z][^`]*)`", page.read_text("utf-8"))
    for name, *words in commands("\n".join([text, *(" ".join(c.split()) for c in inline)])):
        options = {option for each in program.commands[name].params for option in each.opts}
        assert {word for word in words if word.startswith("--")} <= options, [name, *words]


@pytest.mark.timeout(900)
def test_the_guide_takes_a_new_vehicle_from_init_to_replay(moonpool, tmp_path, monkeypatch):
    shutil.copytree(DOCS / "guide", tmp_path, dirs_exist_ok=True)
    with own_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        for words in commands("".join(blocks(DOCS / "own-vehicle.md", "sh"))):
            if words[0] == "launch":
                words += (f"{key}:={value}" for key, value in unhurried("motors").items())
                words.append("one_process:=true")
            result = moonpool(*words)
            assert result.returncode == 0, f"{words}\n{result.stdout}\n{result.stderr}"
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
