"""Files written by earlier releases. Add fixtures for each new format; never change an old one."""

import csv
import json
import re
from pathlib import Path

import pytest

from core import Front, Search, Study, export_design, export_front, load_plant, open_export

FIXTURES = Path(__file__).parents[1] / "fixtures"


def each(pattern):
    paths = sorted(FIXTURES.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def assert_holds(new, old, where=""):
    """All that the old file held is still there. A later release may add to it."""
    if isinstance(old, dict):
        for key in old.keys() - {"format_version", "paretolqr_version"}:
            assert_holds(new[key], old[key], f"{where}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for ours, theirs in zip(new, old, strict=True):
            assert_holds(ours, theirs, where)
    elif isinstance(old, str) and where.startswith(("/checks", "/warnings")):
        # A design is checked again in today's words, and must fail by the same figures.
        assert re.findall(r"\d[\d.]*\d|\d", new) == re.findall(r"\d[\d.]*\d|\d", old), where
    else:
        assert new == (pytest.approx(old, rel=1e-5) if isinstance(old, float) else old), where


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


@each("plant-*.json")
def test_a_plant_opens_whole(path):
    assert_holds(load_plant(path).to_dict(), stored(path))


@each("front-*.json")
def test_a_front_opens_whole(path):
    assert_holds(Front.load(path).to_dict(), stored(path))
    assert_holds(open_export(path.read_bytes()).to_dict(), stored(path))


@each("compact-front-*.json")
def test_a_compact_front_opens_with_its_gains(path):
    designs = [{key: d[key] for key in ("id", "K", "metrics")} for d in stored(path)["designs"]]
    assert_holds(open_export(path.read_bytes()).to_dict()["designs"], designs)


@each("front-?.json")
def test_a_front_can_be_continued(path):
    front = Front.load(path)
    later = Search(front.plant, front.settings, start=front).run()
    assert later.evaluations == 2 * front.evaluations


@each("controller-*.json")
def test_a_controller_opens_whole(path):
    front = open_export(path.read_bytes())
    assert_holds(json.loads(export_design(front, front.knee).content), stored(path))


@each("study-*.json")
def test_a_study_opens_whole(path):
    assert_holds(Study.load(path).to_dict(), stored(path))


@each("front-1.json")
def test_a_front_is_continued_on_todays_built_in_plant(path):
    front = Front.load(path)
    plant = load_plant(front.plant.name, parameters=front.plant.parameters)
    assert len(Search(plant, front.settings, start=front).run())


def table(front):
    """As a program reads it that expects no byte-order mark."""
    return list(csv.DictReader(export_front(front, "csv").content.decode("ascii").splitlines()))


def test_a_table_keeps_the_first_releases_columns_in_place():
    then = list(csv.DictReader((FIXTURES / "table-1.csv").read_text().splitlines()))
    now = table(Front.load(FIXTURES / "front-1.json"))
    assert list(now[0]) == [*then[0], "warnings"]
    assert [{key: row[key] for key in then[0]} for row in now] == then

    titles = list(table(Front.load(FIXTURES / "front-2-sensors.json"))[0])
    assert titles[titles.index("warnings") :][:4] == [
        "warnings",
        "input_noise",
        "gain_margin",
        "phase_margin",
    ]
    assert titles[titles.index("warnings") - 1].startswith("Ki[")


def test_a_unit_in_a_warning_brings_no_byte_order_mark():
    data = stored(FIXTURES / "front-2.json")
    first = data["designs"][0]["id"]
    data["checks"][str(first)] = {"input_limits": "It needs 3 m/s², at 20°."}
    row = table(Front.from_dict(data))[0]
    assert (row["id"], row["warnings"]) == (str(first), "It needs 3 m/s^2  at 20deg.")
