import pytest

from moonpool.config.loading import from_text, read_scenario, to_text
from moonpool.config.shipped import shipped, shipped_names
from moonpool.config.yaml_file import dump_yaml, parse_yaml
from moonpool.errors import InputError
from moonpool.scenarios import load_scenario

HYLAS = (shipped() / "vehicles" / "hylas.yaml").read_text(encoding="utf-8")
BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(40)
)


@pytest.mark.parametrize("name", shipped_names("scenario"))
def test_each_shipped_scenario_is_stored_whole_and_runs_again_from_there(name, tmp_path):
    scenario = load_scenario(name)
    assert from_text(to_text(scenario), name) == scenario
    (tmp_path / "config.yaml").write_text(to_text(scenario), encoding="utf-8")
    assert load_scenario(tmp_path / "config.yaml") == scenario


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass_kg: 500", "mas_kg: 500", "body.mas_kg: unknown key. Did you mean 'mass_kg'?"),
        (
            "mass_kg: 500",
            "mass_kg: -500",
            "body.mass_kg: -500 is not allowed. It should be greater than 0",
        ),
        ("mass_kg: 500", "mass_kg: .nan", "body.mass_kg: nan is not allowed"),
        ("mass_kg: 500", "mass_kg: 500,5", "body.mass_kg: '500,5' is not allowed"),
        ("mass_kg: 500", "mass_kg: 500\n  mass_kg: 5", "'mass_kg' is given twice"),
        ("direction: [0, 1, 0]", "direction: [1, 0, 0]", "axes: the thrusters cannot produce sway"),
        ("heave, yaw]", "heave, yaw, roll]", "axes: the thrusters cannot produce roll"),
        ("name: stern", "name: bow", "thrusters: 'bow' is used twice"),
        ("format: 1", "format: 2", "format: this release reads format 1, not 2"),
        ("rate_hz: 8", "rate_hz: 8\n  stilness: 1", "control.stilness: unknown key"),
        ("body:", BOMB + "body:", "more than the limit of 100,000 values"),
        ("body:", "x: " + "[" * 5000 + "\nbody:", "nested too deeply"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_vehicle_is_refused_with_file_key_and_fix(old, new, message, tmp_path):
    (tmp_path / "mine.yaml").write_text(HYLAS.replace(old, new), encoding="utf-8")
    (tmp_path / "dive.yaml").write_text("vehicle: mine.yaml\n")
    with pytest.raises(InputError, match=r"mine\.yaml") as refusal:
        read_scenario(tmp_path / "dive.yaml", {})
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"plant.scale.mas": 2},
            "--set plant.scale.mas: plant.scale.mas: unknown key. Did you mean",
        ),
        ({"control.preset": "morison"}, "no preset 'morison'. Did you mean 'morrison-full'?"),
        ({"plant.faults": [{"at_s": 1, "kind": "thruster_dead", "target": 9}]}, "no thruster '9'"),
        ({"vehicle.thrusters.9.name": "x"}, "there is no '9' there"),
        ({"mission.waypoints": [{"depth_m": 0}]}, "shallower than safety.min_depth_m"),
        ({"plant.thruster_delay_s": 1e300}, "less than or equal to"),
        ({"vehicle": "hylass"}, "Did you mean 'hylas'?"),
    ],
)
def test_a_bad_override_is_refused(overrides, message):
    with pytest.raises(InputError) as refusal:
        load_scenario("hylas-hover", overrides)
    assert message in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, tmp_path):
    typed = HYLAS.replace("mass_kg: 500", "mass_kg: 5e2").replace("\n", "\r\n")
    (tmp_path / "mine.yaml").write_bytes(typed.encode(encoding))
    mine, theirs = (read_scenario(None, {"vehicle": v}) for v in (tmp_path / "mine.yaml", "hylas"))
    assert mine.vehicle == theirs.vehicle


def test_scalars_are_those_of_yaml_1_2_both_ways():
    values = parse_yaml("[1e3, 010, no, 1:30, 2024-01-02, '1e3', '010', 1e-07]", "test")
    assert values == [1000.0, 10, "no", "1:30", "2024-01-02", "1e3", "010", 1e-7]
    assert parse_yaml(dump_yaml(values), "test") == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n\tb: 1", ":2: .*and no tab"),
        ("a:\u00a01\nb: 2", "and no no-break space"),
        ("a: !!bool maybe", "Save it as plain YAML"),
        ("a: " + "[" * 51 + "]" * 51, "past the limit of 50 levels"),
        (
            "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60)),
            "50 levels",
        ),
    ],
    ids=["tab", "no-break space", "tag", "nested", "nested by aliases"],
)
def test_yaml_that_cannot_be_read_says_why(text, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(text, "mine.yaml")


def test_a_site_inside_a_vehicle_file_is_sent_to_its_own(tmp_path):
    (tmp_path / "mine.yaml").write_text("name: Perch\nsite: {name: a pond}\n")
    with pytest.raises(InputError, match="a vehicle's site goes in its own file"):
        read_scenario(None, {"vehicle": str(tmp_path / "mine.yaml")})
