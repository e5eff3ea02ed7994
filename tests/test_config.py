import re
import tomllib
from datetime import date

import pytest
import yaml

from pipeline.cli.main import main
from pipeline.config.base import NINO_BOXES, Box, parse_month
from pipeline.config.declared import declared_config
from pipeline.config.fingerprint import folder_name
from pipeline.config.load import CONFIGS, WORKFLOW, load_config, read_yaml
from pipeline.errors import InputError
from pipeline.forecast.build import build_learner
from pipeline.wiring.jobs import settings

TEXT = "# El Niño\nuntil: 2014-12\nhindcast:\n  start: 2002-01\nseed: 3\n"


@pytest.mark.parametrize(
    "typed",
    [
        "2014-12",
        "2014/12",
        201412,
        "12/2014",
        "Dec 2014",
        "December 2014",
        "2014-12-15",
        "31.12.2014",
        "12/31/2014",
        date(2014, 12, 1),
        2014.12,
    ],
)
def test_months_as_people_type_them(typed):
    assert parse_month(typed) == "2014-12"


@pytest.mark.parametrize("typed", ["2014-13", 2014, "01/02/2014", 2014.10, "soon"])
def test_what_is_not_one_month_is_refused(typed):
    with pytest.raises(InputError, match=r"until.*YYYY-MM"):
        load_config({"until": typed})


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.encode() + b"# \xa9",
        TEXT.replace("  ", "\t").encode(),
        TEXT.replace(" ", "\u00a0").encode(),
        f"```yaml\n{TEXT}```\n".encode(),
    ],
)
def test_a_config_as_editors_save_it(tmp_path, data):
    (tmp_path / "c.yaml").write_bytes(data)
    assert read_yaml(tmp_path / "c.yaml") == yaml.safe_load(TEXT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hindcats: {start: 2002-01}", "did you mean 'hindcast'"),
        ("hindcast: {strat: 2002-01}", "hindcast: unknown key 'strat'; did you mean 'start'"),
        ("models: {gp: {predictors: [sst_eeoff]}}", "did you mean 'sst_eeof'"),
        ("models: {mine: {learner: rigde, predictors: [region]}}", "did you mean 'ridge'"),
        ("models: {gp: {options: {populaton: 3}}}", "did you mean 'population'"),
        ("models: {mine: {learner: no.Such, predictors: [region]}}", "cannot be imported"),
        ("predictors: {slow: {embeding: 3}}", "did you mean 'embedding'"),
        ("regions: {nino34: null}", "nino34"),
        ("seed: 1\nseed: 2", "line 2.*twice"),
        ("seed: many", "seed: input should be a valid integer.*'many'"),
        ("data: {sst: {path: nowhere.nc}}", "nowhere.nc"),
        ("just words", "key: value"),
        ("data:\n  sst:\n\tpath: a.nc\n    variable: sst", "line 4.*indented with a tab"),
        ("seed: 3\nuntil:2014-12\n", "space after the colon"),
        ("data: {sst: {path: *.nc}}", "in quotes"),
    ],
)
def test_a_fault_in_the_config_is_one_message(tmp_path, capsys, text, message):
    (tmp_path / "c.yaml").write_text(text)
    try:
        config = load_config(read_yaml(tmp_path / "c.yaml"))
        for name, model in config.models.items():
            build_learner(name, model)
    except InputError as error:
        shown = str(error)
    else:
        assert main(["run", "--config", str(tmp_path / "c.yaml"), "--directory", str(tmp_path)]) == 2
        shown = capsys.readouterr().err
    assert re.search(message, shown)


def test_a_tab_is_one_level_and_a_stray_byte_garbles_nothing_else(tmp_path):
    (tmp_path / "c.yaml").write_bytes("data:\n\tsst: {path: été.nc}\n  slp: null\n".encode() + b"# \xa9")
    assert read_yaml(tmp_path / "c.yaml") == {"data": {"sst": {"path": "été.nc"}, "slp": None}}


def test_numbers_are_read_as_people_mean_them(tmp_path):
    options = "{alpha: 1e-3, runs: '20', size: 1e3, share: '1.0', layers: ['4', 2], member: '001', kernel: rbf}"
    model = f"{{learner: ridge, predictors: [region], options: {options}, residual: {{ridge: {{alpha: 1e-2}}}}}}"
    (tmp_path / "c.yaml").write_text(f"seed: 010\nmodels:\n  mine: {model}")
    config = load_config(read_yaml(tmp_path / "c.yaml"))
    assert config.seed == 10
    assert repr(list(config.models["mine"].options.values())) == "[0.001, 20, 1000, 1.0, [4, 2], '001', 'rbf']"
    assert config.models["mine"].residual.ridge == {"alpha": 0.01}


def test_keys_are_laid_over_the_defaults():
    config = load_config({"hindcast": None, "models": {"lim": None, "gp": {"options": {"runs": 2}}}})
    assert "lim" not in config.models
    assert config.models["gp"].options == load_config({}).models["gp"].options | {"runs": 2}
    assert load_config({"models": {"gp": {"learner": "ridge", "predictors": ["region"]}}}).models["gp"].options == {}


def test_a_relative_path_may_start_from_the_folder_of_the_config(tmp_path):
    (tmp_path / "sst1.nc").touch()
    config = load_config({"data": {"sst": {"path": "sst*.nc"}}}, folders=[tmp_path / "run", tmp_path])
    assert config.data.sst.patterns == [str(tmp_path / "sst*.nc")]


def test_the_default_regions_are_the_nino_boxes():
    regions = load_config({}).regions
    assert {name: Box(**regions[name].model_dump(include=set(Box.model_fields))) for name in NINO_BOXES} == NINO_BOXES


def test_init_writes_the_defaults_and_overwrites_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert load_config(read_yaml(tmp_path / "config.yaml")) == load_config({})
    assert read_yaml(tmp_path / "profiles/slurm/config.yaml")["executor"] == "slurm"
    (tmp_path / "config.yaml").write_text("seed: 1")
    assert main(["init", str(tmp_path)]) == 2
    assert (tmp_path / "config.yaml").read_text() == "seed: 1"


def test_the_examples_in_the_commented_config_are_valid():
    text = re.sub(
        r"(?m)^# (?=regions:|outside:|impacts:|models:|until:|  )", "", (CONFIGS / "config.yaml").read_text("utf-8")
    )
    config = load_config(yaml.safe_load(text))
    assert "nino35" in config.regions
    assert "my_ridge" in config.models
    assert list(config.impacts) == ["river"]
    assert list(config.outside) == ["plume"]


def test_the_full_config_has_the_published_sizes():
    assert load_config(read_yaml(CONFIGS / "full.yaml")).papers.de_falco.generations == 350


def test_users_names_become_distinct_safe_folders():
    names = ["gp", "GP", "../gp", "$(gp)", "-gp", "g p"]
    assert folder_name("gp") == "gp"
    assert len({folder_name(name) for name in names}) == len(names)
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", folder_name(name)) for name in names)


def test_a_job_can_read_only_the_settings_that_its_rule_names():
    params = settings(load_config({"seed": 3}), "seed", "outlook.threshold", "models.{model}")
    config = declared_config({key: value({"model": "net"}) for key, value in params.items()})
    assert (config.seed, config.outlook.threshold, list(config.models)) == (3, 0.5, ["net"])
    for read in (lambda: config.hindcast, lambda: config.outlook.warm_up_years):
        with pytest.raises(AttributeError):
            read()


def test_the_constraints_agree_with_the_project():
    def names(lines):
        return {re.split(r"[<>=\[]", line)[0].lower().replace("_", "-") for line in lines}

    needed = tomllib.loads((WORKFLOW / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert names(needed) <= names((WORKFLOW / "constraints.txt").read_text().splitlines())
