import pickle
import re
from datetime import timedelta
from pathlib import Path

import pytest

from spc.config import Config, find_config, load_config
from spc.errors import SpcError

EXAMPLE = Path(__file__).parents[2] / "config" / "example.toml"


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "spc.toml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "spc.toml")


def test_the_example_loads_and_its_exact_name_adds_to_its_pattern():
    config = load_config(EXAMPLE)
    one, two = config.settings_for("line1/runout"), config.settings_for("line2/runout")
    assert (one.usl, one.sigma, two.usl, two.sigma) == (0.05, 0.008, 0.05, None)
    assert config.settings_for("line2/bore") is None
    assert config.schedule.capability == timedelta(hours=1)


def test_paths_start_at_the_files_folder(tmp_path):
    config = load(tmp_path, "")
    assert config.database.url == f"sqlite:///{tmp_path / 'spc.db'}"
    assert config.folders.reports == tmp_path / "reports"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_editors(tmp_path, encoding):
    assert load(tmp_path, '[[stream]]\r\nname = "Ø 12"\r\n', encoding).stream[0].name == "Ø 12"


def test_the_order_of_places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPC_CONFIG", raising=False)
    assert find_config() is None
    Path("config").mkdir()
    for path in (Path("config/spc.toml"), Path("spc.toml")):
        path.touch()
        assert find_config() == path
    monkeypatch.setenv("SPC_CONFIG", "env.toml")
    assert (find_config(), find_config(Path("given.toml"))) == (Path("env.toml"), Path("given.toml"))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('[[stream]]\nname = "a"\nusll = 1', r"\[\[stream\]\] 'a', usll: unknown key; did you mean usl"),
        ('[[stream]]\nname = "a"\nlsl = 2\nusl = 1', r"lsl \(2\) must be below usl"),
        ('[[stream]]\nname = "a"\nmu = 0', "both mu and sigma"),
        ('[[stream]]\nname = "a"\nmu = 0\nsigma = 0', "sigma: it should be greater than 0"),
        ('[[stream]]\nname = "a"\nusl = nan', "usl"),
        ('[[stream]]\nname = "a"\nusl = true', "usl"),
        ('[[stream]]\nname = "a"\narl0 = 370\nalpha0 = 0.01', "not both"),
        ('[[stream]]\nname = "a"\n[[stream]]\nname = "a"', "two .* named 'a'"),
        ('[stream]\nname = "a"', "double brackets"),
        ("[[stream]]\nusl = 1", "number 1, name: this key is required"),
        ('timezone = "Mars/Olympus"', "timezone: 'Mars/Olympus' is not a time zone"),
        ('[schedule]\nmonitor = "soon"', "schedule.monitor: 'soon' is not a length of time"),
        ('[email]\npassword = "hunter2"', "email.password: unknown key; secrets come from the environment"),
        ('[email]\nto = ["a@example.com\\nBcc: b@example.com"]', "not a plain mail address"),
        ('[[report]]\nname = "r"\ncron = "0 6 30 2 *"', "that date does not exist"),
        ("timezone = ", "not valid TOML"),
        ('\ntimezone =\xa0"UTC"', r"line 2, column 11.*no-break space \(U\+00A0\)"),
        ("[plant]\u200b", "invisible character there, a zero width space"),
        ("[email]\npassword = “hunter2”", "curly"),
        ('timezone = "UTC”\n', "curly"),
        ('timezone = "UTC\n', "not closed"),
        ('timezone ＝ "UTC"', "Type = in its place"),
        ('[[stream]]\nname = "a"\nlsl = –1', "an en dash .* Type - in its place"),
        ('[[stream]]\nname = "a"\nusl = 0,05', "decimal point, and without commas"),
        ('[[stream]]\nname = "a"\nfold = True', "lower case"),
        ('[folders]\nmail = "C:\\Users"', "Windows path"),
        ('[[stream]]\nname = "a"\nusl = "1,234"', "usl: it should be a number .* not '1,234'"),
        ('[[stream]]\nname = "a"\nusl = "nan"', "usl: it should be a number"),
        ('[[stream]]\nname = "a"\nmodel = "Fold"', "model: it should be .* not 'Fold'"),
        ('[schedule]\nmonitor = "1M"', "not a length of time"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, told):
    with pytest.raises(SpcError, match=told) as error:
        load(tmp_path, text)
    assert "hunter2" not in str(error.value)


def test_brackets_in_a_pattern_stand_for_themselves(tmp_path):
    config = load(tmp_path, '[[stream]]\nname = "*/bore [mm]"\nusl = 1')
    assert config.settings_for("a/bore [mm]").usl == 1
    assert config.settings_for("a/bore m") is None


def test_choices_in_any_case_and_numbers_in_quotes(tmp_path):
    template = """
        timezone = {Europe/Berlin}
        http.port = <8080>
        email.security = {starttls}
        alarms = {{ repeat_after = {2h}, false_alarms_per_week = <0.5> }}
        [[stream]]
        name = "007"
        model = {folded}
        usl = <5e-2>
        baseline = <50>
        nelson = [<1>, <2>]
        alarm_on = [{ewma}]
        [[source]]
        name = "Gauge"
        type = {file}
        decimal = {comma}
        missing = ["-99"]
        [[source]]
        name = "Broker"
        type = {mqtt}
        host = "Broker"
        port = <1883>
        security = {none}
        topic = "A/b"
    """

    def written(case, quote):
        text = re.sub(r"\{([\w/]+)\}", lambda word: f'"{case(word[1])}"', template)
        return load(tmp_path, re.sub("[<>]", quote, text).replace("{{", "{").replace("}}", "}")).model_dump()

    plain = written(str, "")
    assert (plain["stream"][0]["name"], plain["source"][0]["missing"]) == ("007", ("-99",))
    assert written(str.upper, '"') == written(str.title, "'") == plain


def test_a_quoted_number_may_have_a_decimal_comma(tmp_path):
    assert load(tmp_path, '[[stream]]\nname = "a"\nlsl = "−0,050"').stream[0].lsl == -0.05


def test_another_process_gets_the_settings_without_the_cache_that_threads_change():
    config = Config.model_validate({"timezone": "UTC", "stream": [{"name": "*", "usl": 2}]})
    config.settings_for("only asked for")
    sent = pickle.dumps(config)
    assert b"only asked for" not in sent
    copy = pickle.loads(sent)
    assert (copy.settings_for("a").usl, copy.loaded_at) == (2, config.loaded_at)
