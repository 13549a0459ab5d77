from tests.support.plant import pdf_text


def test_the_demo_finds_the_simulated_changes_and_nothing_else(plant):
    told = plant.run("demo").out
    alarms = plant.json("--config", "spc-demo/spc.toml", "alarms")
    kinds = {(alarm["stream"], alarm["kind"]) for alarm in alarms}
    assert {("simulated/shifting-flatness", "mean"), ("simulated/widening-roundness", "sigma")} <= kinds
    assert {stream for stream, _ in kinds} == {"simulated/shifting-flatness", "simulated/widening-roundness"}
    assert min(alarm["seq"] for alarm in alarms) > 400
    [mail] = (plant.folder / "spc-demo" / "mail").iterdir()
    assert mail.name in told
    report = pdf_text("spc-demo/reports/capability.pdf")
    assert "Leone, Nelson and Nottingham" in report
    assert "Simulated data" in report


def test_the_demo_overwrites_nothing(plant):
    assert "is not empty" in plant.run("demo", "--folder", ".", code=1).err
