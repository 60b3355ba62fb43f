import json
import subprocess
import sys

import pytest
import sympy as sp

from symqnet.cli import _COMMANDS
from symqnet.examples import example_paths


def model_file(tmp_path, activities):
    path = tmp_path / "model.toml"
    path.write_text(f'kind = "project"\n[activities]\n{activities}\n', encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("activities", "message"),
    [
        ('a = { duration = 1, after = ["b"] }\nb = { duration = 1, after = ["a"] }', "cycle: a → b → a"),
        ('dig = { duration = 1 }\nb = { duration = 1, after = ["dug"] }', "unknown activity 'dug'; did you mean 'dig'"),
        ('a = { duration = "exp(rate=0)" }', "activities.a.duration: rate of exp: must be positive, not 0"),
        ('a = { duration = "exp(2)" }', "exp(2) needs keywords"),
        ("a = { duration = 1, afer = [] }", "activities.a: unknown key 'afer'; did you mean 'after'"),
        ("a = { duration = exp(rate=1) }", "go in quotes"),
        ("a = { duration = “exp(rate=1)” }", "curly quotes"),
        ("", "needs between 1 and"),
    ],
)
def test_a_bad_file_gets_one_line_and_status_2(cli, tmp_path, activities, message):
    path = model_file(tmp_path, activities)
    status, out, err = cli("derive", path)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert str(path) in err and message in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["evl"], "did you mean 'eval'"),
        (["eval", "missing.toml", "mean"], "missing.toml: cannot read the file"),
        (["eval", "brigde", "mean"], "did you mean 'bridge'"),
        (["eval", "bridge", "--set", "mu"], "NAME=VALUE"),
        (["eval", "bridge", "--set", "nu=1"], "unknown parameter 'nu'; did you mean 'mu'"),
        (["eval", "bridge", "--set", "mu=1", "--symbolic", "mu"], "both"),
        (["eval", "bridge", "mean", "--digits", "0"], "above 0"),
        (["simulate", "bridge"], "needs a value for mu"),
        (["example", "brige"], "did you mean 'bridge'"),
    ],
)
def test_bad_arguments(cli, words, message):
    status, out, err = cli(*words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_eval_as_json(cli):
    status, out, _ = cli("eval", "bridge", "mean", "--set", "mu=1", "cdf(t)", "--format", "json")
    mean, cdf = json.loads(out)["results"]
    assert status == 0
    assert (mean["expr"], mean["value"], mean["status"]) == ("83/24", "3.45833333333333", "exact")
    assert cdf["value"] is None and sp.sympify(cdf["expr"]).subs("t", 0) == 0


def test_a_printed_example_is_a_model_file(cli, tmp_path):
    assert [line.split()[0] for line in cli("example")[1].splitlines()] == list(example_paths())
    (tmp_path / "mine.toml").write_text(cli("example", "bridge")[1], encoding="utf-8")
    assert "83/24" in cli("eval", tmp_path / "mine.toml", "mean", "--set", "mu=1")[1]


def test_simulate_as_json(cli):
    mean = json.loads(cli("simulate", "bridge", "--set", "mu=1", "--format", "json")[1])["estimates"][0]
    assert mean["low"] < 83 / 24 < mean["high"]


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_help_has_an_example(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0 and f"  symqnet {command}" in out.partition("examples:")[2]


def test_help_imports_no_sympy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symqnet", "--help"], capture_output=True, text=True
    )
    assert "derive" in run.stdout
    assert "sympy" not in run.stderr and "numpy" not in run.stderr
