from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.plant import KNOWN, folded, pdf_text, rows


def test_johnsons_example_needs_no_database(plant):
    (plant.folder / "spc.toml").write_text("broken", encoding="utf-8")
    mean, _ = plant.json("design", "--alpha0", 0.00135, "--rate", "400/8h")["charts"]
    # Page's integral equation, and Johnson's Table 1 for 1/E.
    assert (mean["arl0"], mean["delay"]) == pytest.approx((11048.9, 38.7531), rel=1e-3)
    [designed] = [row for row in mean["run_lengths"] if row["change"] == 1]
    assert designed["johnson"] == pytest.approx(6.60765 * 6.1286, rel=1e-3)
    assert designed["hours"] == pytest.approx(38.7531 / 50, rel=1e-3)
    assert mean["run_lengths"][0]["johnson"] is None
    assert mean["sides"][0]["v_mask"]["lead_distance"] == pytest.approx(2 * 6.60765)
    assert not (plant.folder / "spc.db").exists()


def test_a_rate_turns_values_into_time(plant):
    out = plant.run("design", "--alpha0", 0.00135, "--rate", "2/min").out
    assert "38.8 values (19 minutes)" in out
    assert "(3.8 days)" in out


def test_a_two_sided_mean_chart_matches_the_textbook(plant):
    # R's spc::xcusum.arl(0.5, 5, shift, sided = "two").
    mean = plant.json("design", "--model", "normal", "--mu", -48, "--alpha0", np.exp(-5))["charts"][0]
    found = {row["change"]: row["arl"] for row in mean["run_lengths"]}
    published = {0: 465, 0.25: 139, 0.5: 38.0, 1: 10.4, -1: 10.4, 2: 4.01, 3: 2.57}
    assert {shift: found[shift] for shift in published} == pytest.approx(published, rel=0.005)


def test_a_two_sided_sigma_chart_matches_simulation(plant):
    sigma = plant.json("design", "--sigma-decrease", "--arl0", 100)["charts"][1]
    h = np.array([side["h"] for side in sigma["sides"]])
    ratios, random = np.array([1.5, 1 / 1.5]), np.random.default_rng(1)
    sums, total = np.zeros((40_000, 2)), 0
    while len(sums):
        total += len(sums)
        scores = 0.5 * random.normal(size=(len(sums), 1)) ** 2 * (1 - ratios**-2) - np.log(ratios)
        sums = np.maximum(sums + scores, 0)
        sums = sums[(sums < h).all(axis=1)]
    assert sigma["arl0"] == pytest.approx(total / 40_000, rel=0.02)


def test_a_learned_baseline_costs_delay(plant):
    exact, learned = (plant.json("design", *extra)["charts"][0] for extra in ([], ["--baseline", 125]))
    assert learned["delay"] > exact["delay"]


def test_a_configured_stream_speaks_in_its_unit_and_options_win(plant):
    plant.configure(KNOWN.replace("sigma = 1", "sigma = 0.008"))
    assert "0.004 mm" in plant.run("design", "runout").out
    assert plant.json("design", "runout")["charts"][0]["arl0"] == pytest.approx(11048.9, rel=1e-3)
    assert plant.json("design", "runout", "--arl0", 500)["charts"][0]["arl0"] == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize("model", ["folded", "normal", "lognormal", "rayleigh", "weibull"])
def test_a_learned_stream_uses_its_stored_baseline(plant, model):
    plant.configure(f'[[stream]]\nname = "runout"\nmodel = "{model}"\n')
    assert "no " + model + " baseline yet" in plant.run("design", "runout", code=1).err
    plant.load(rows("runout", folded(1, 125, 10, 2)))
    plant.run("check")
    stored, changed = plant.json("design", "runout"), plant.json("design", "runout", "--arl0", 200)
    assert (stored["model"], stored["baseline_version"], stored["baseline"]) == (model, 1, 125)
    assert changed["baseline_version"] is None
    assert changed["charts"][0]["delay"] < stored["charts"][0]["delay"]
    assert "baseline version 1" in plant.run("design", "runout").out


def test_the_plot_in_each_format(plant):
    for name in ("a.pdf", "a.PNG", "a.svg"):
        plant.json("design", "--rate", "120/h", "--plot", name)
    assert "Sigma chart" in pdf_text(plant.folder / "a.pdf")
    assert (plant.folder / "a.PNG").read_bytes().startswith(b"\x89PNG")
    assert "3.5 days" in "".join(ElementTree.parse(plant.folder / "a.svg").getroot().itertext())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--rate", "120"], "120/h"),
        (["--rate", "0/h"], "120/h"),
        (["--rate", "5/m"], "120/h"),
        (["--rate", "5/ms"], "120/h"),
        (["--rate", "1,200/h"], "120/h"),
        (["--plot", "a.jpg"], ".svg"),
        (["--arl0", 500, "--alpha0", 0.01], "not both"),
        (["--sigma", 0], "sigma"),
        (["--mu", "nan"], "mu"),
        (["--baseline", 3], "baseline"),
        (["--model", "weibull"], "Name a stream"),
    ],
)
def test_wrong_usage(plant, arguments, words):
    assert words in plant.run("design", *arguments, code=2).err
