"""Every model and chart, from the configuration to the alarm and the report."""

import numpy as np
import pytest

from tests.support.plant import START, folded, pdf_text, rows

STANDARD = '[[stream]]\nname = "a"\nmodel = "normal"\nmu = 0\nsigma = 1\n'
BORES = [
    *(47.951, 47.971, 47.970, 47.986, 47.974, 47.971, 47.966, 47.970, 47.968, 47.959),
    *(47.968, 47.977, 47.977, 47.974, 47.975, 47.978, 47.987, 48.000, 47.991, 47.996),
    *(47.966, 47.963, 47.970, 47.975, 47.966, 47.992, 47.992, 47.966, 47.998, 47.990),
]


def kinds(plant):
    plant.run("check")
    return {alarm["kind"]: alarm for alarm in plant.json("alarms")}


def test_a_normal_stream_alarms_downwards_too(plant):
    plant.configure(STANDARD)
    plant.load(rows("a", [0] * 10 + [-2.5] * 6))
    alarm = kinds(plant)["mean"]
    assert alarm["onset_seq"] == 11
    assert "went down by about 2.5" in alarm["summary"]


@pytest.mark.parametrize(("watching", "expected"), [("false", []), ("true", ["sigma"])])
def test_a_decrease_of_sigma_alarms_where_asked(plant, watching, expected):
    plant.configure(f"{STANDARD}sigma_decrease = {watching}")
    plant.load(rows("a", [0.1, -0.1] * 30))
    assert list(kinds(plant)) == expected


@pytest.mark.parametrize("model", ["folded", "normal", "rayleigh", "weibull", "lognormal"])
def test_each_model_learns_alarms_and_reports(plant, model):
    plant.configure(f'[[stream]]\nname = "a"\nmodel = "{model}"\nusl = 30\nsubgroup = 5')
    values = np.random.RandomState(1).rayleigh(1, 260).round(1)
    values[200:] += 2
    values[[5, 150]] = 0  # a rounded gauge reads zero now and then
    plant.load(rows("a", values.round(1)))
    # A Rayleigh has one parameter, and so one chart.
    assert 200 < kinds(plant)["sigma" if model == "rayleigh" else "mean"]["seq"] < 230
    assert plant.json("capability", "a")["model"] == model
    plant.run("report", "--output", "r.pdf")
    text = pdf_text("r.pdf").lower()
    assert all(words in text for words in (model, "moving range", "ewma"))
    assert "could not be drawn" not in text


def test_control_charts_alarm_only_where_asked_and_name_every_rule(new_plant):
    values = [0, 0, 2.5, 3.5]  # the last is beyond 3σ (rule 1), and the second of three beyond 2σ (rule 5)
    for asked in ("", 'alarm_on = "individuals"\nnelson = true'):
        plant = new_plant()
        plant.configure(STANDARD + asked)
        plant.load(rows("a", values))
        alarm = kinds(plant).get("individuals")
        assert (alarm and (alarm["seq"], alarm["details"]["rules"])) == ((4, [1, 5]) if asked else None)


def test_a_subgroup_is_judged_whole_across_imports_with_the_sigma_of_its_mean(plant):
    plant.configure(STANDARD + 'subgroup = 4\nalarm_on = ["xbar"]')
    lines = rows("a", [0, 0, 0, 0, 1.6, 1.6, 1.6, 1.6])  # the limit is 3/√4 = 1.5
    plant.load(lines[:7])
    assert "xbar" not in kinds(plant)
    plant.load(lines)
    assert kinds(plant)["xbar"]["seq"] == 8


def test_cpk_and_ppk_are_told_apart(plant):
    path = plant.file(list(map(str, BORES)), header="bore")
    found = plant.json("analyze", path, "--model", "normal", "--lsl", 47.95, "--usl", 48.10, "--pdf", "r.pdf")
    assert (round(found["cpk"], 2), round(found["ppk"], 2)) == (1.03, 0.71)
    assert all(figure in pdf_text("r.pdf") for figure in ("1.03", "0.71", "Ppk"))


@pytest.mark.parametrize("how", ["size", "size, newest first", "label", "analyze"])
def test_a_gap_keeps_its_place_in_its_subgroup(plant, how):
    # Subgroups far apart: were later values to slide into the gap, the within sigma would be several units.
    groups = [[10 * i + x for x in folded(i, 5, mu=5, sigma=0.1)] for i in range(8)]
    groups[1][2] = "NA"
    groups[-1] = groups[-1][:2]
    cells = [cell for group in groups for cell in group]
    whole = [[x for x in group if x != "NA"] for group in groups]
    pooled = np.sqrt(sum(np.var(g) * len(g) for g in whole) / sum(len(g) - 1 for g in whole))
    plant.configure(
        '[[stream]]\nname = "a"\nmodel = "normal"\nusl = 99\n' + "subgroup = 5" * how.startswith("size")
    )
    if how == "analyze":
        found = plant.json(
            "analyze",
            plant.file(list(map(str, cells)), "value"),
            "--model",
            "normal",
            "--usl",
            99,
            "--subgroup",
            5,
        )
    else:
        if how == "label":
            plant.load(
                [f"a,{START.isoformat()},{x},g{i // 5}" for i, x in enumerate(cells)],
                header="stream,time,value,subgroup",
            )
        for end in (12, len(cells)) if how != "label" else ():
            plant.load(rows("a", cells[:end])[:: -1 if "newest" in how else 1])
        found = plant.json("capability", "a")
    assert found["sigma_within"] == pytest.approx(pooled, rel=0.02)  # with or without the bias factor c4


def test_an_export_keeps_the_subgroups_around_a_gap(plant):
    plant.configure(STANDARD + "subgroup = 2")
    plant.load(rows("a", [1, "NA", 2, 2, 3]))
    assert [line.rpartition(",")[2] for line in plant.run("export").out.split()[1:]] == ["1", "2", "2", "3"]
