"""The commands derive, eval and export."""

import json
import shutil

import pytest

BRIDGE = ("bridge", "--set", "mu=1")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.txt", "Bridge"), ("a.tex", "% Written"), ("a.json", "{"), ("a.md", "# "), ("a.html", "<!")],
)
def test_the_format_follows_the_ending(cli, tmp_path, name, start):
    assert cli("derive", *BRIDGE, "-o", name) == (0, "", "")
    assert (tmp_path / name).read_text(encoding="utf-8").startswith(start)


def test_options_reach_the_formulas(cli):
    options = ("--fragment", "--prefix", "b", "--decimals", "--digits", 3, "--notation", r"mu=\nu")
    out = cli("derive", "bridge", "--format", "latex", *options)[1]
    assert r"\approx \frac{3.46}{\nu}" in out and r"\label{b:mean}" in out
    assert r"\documentclass" not in out and r"\mu" not in out.replace(r"\multi", "")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("derive", "bridge", "-o", "a.docx"), "cannot tell the format"),
        (("derive", "bridge", "-o", "missing/a.tex"), "no folder"),
        (("derive", "bridge", "-o", "a.py"), "format of results"),
        (("derive", "bridge", "-o", "a.pdf", "--format", "html"), "made from latex"),
        (("derive", "bridge", "-o", "a.tex", "--notation", "mu_=x"), "did you mean 'mu'"),
        (("derive", "bridge", "-o", "a.tex", "--set", "mu=-1"), "mu"),
        (("eval", "bridge", "mean", "mena", "-o", "a.tex"), "did you mean 'mean'"),
        (("eval", "bridge", "-o", "a.tex"), "needs a query"),
        (("eval", "bridge", "mean", "--digits", 10**6), "digits"),
        (("export", "bridge", "a=mean", "a=variance", "-o", "a.tex"), "given twice"),
        (("export", "bridge", "cdf(t)", "-o", "a.tex"), "NAME=QUERY"),
        (("export", "bridge", "a=mean", "--check"), "-o"),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_file(cli, tmp_path, words, message):
    (tmp_path / "a.tex").write_text("old")
    status, out, err = cli(*words)
    assert (status, out) == (2, "") and message in err and err.count("\n") == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.tex": "old"}


def test_the_model_is_never_overwritten(cli, tmp_path):
    (tmp_path / "m.toml").write_text(source := cli("example", "bridge")[1])
    assert cli("export", "m.toml", "mean", "-o", "m.toml")[0] == 2
    assert (tmp_path / "m.toml").read_text() == source


def test_without_tex_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    status, _, err = cli("derive", "bridge", "-o", "a.pdf")
    assert status == 2 and "texlive-pictures" in err


def test_a_tex_error_is_reported_and_leaves_the_pdf(cli, tool, tmp_path):
    tool("pdflatex")
    (tmp_path / "a.pdf").write_text("old")
    status, _, err = cli("derive", "bridge", "-o", "a.pdf", "--notation", r"mu=\nosuchletter")
    assert status == 2 and "Undefined control sequence" in err and "nosuchletter" in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.pdf": "old"}


def test_eval_shows_each_status_and_says_shared_assumptions_once(cli):
    out = cli("eval", *BRIDGE, "mean", "quantile(0.9)", "--digits", 4)[1]
    mean, quantile = out.splitlines()[:2]
    assert mean == "mean = 83/24 ≈ 3.458  [exact]"
    assert quantile.startswith("quantile(0.9) ≈ 5.") and quantile.endswith("[numeric]")
    assert out.count("independent") == 1


def test_eval_as_latex_and_mathml(cli):
    assert cli("eval", *BRIDGE, "mean", "variance", "--format", "latex")[1] == "\\frac{83}{24}\n\\frac{1663}{576}\n"
    assert "<mfrac>" in cli("eval", *BRIDGE, "mean", "--format", "mathml")[1]
    assert r"\begin{aligned}" in cli("eval", *BRIDGE, "cdf(t)", "--format", "latex", "--width", 20)[1]


def test_a_bare_formula_that_is_approximate_warns(cli):
    _, out, err = cli("eval", "illustrative", "mean", "--format", "latex")
    assert out.startswith("% mean is approximate") and "approximate" in err


def test_eval_with_no_query_lists_quantities_and_parameters(cli):
    out = cli("eval", "clinic")[1]
    assert "mean_number(" in out and "lambda = 2" in out and "desk, doctor" in out
    assert json.loads(cli("eval", "bridge", "--format", "json")[1])["parameters"] == {"mu": "mu"}


def test_check_fails_only_on_a_stale_file_and_never_writes(cli, tmp_path):
    words, path = ("states=state_count", "mean", "-o", "r.tex"), tmp_path / "r.tex"
    assert cli("export", *BRIDGE, *words, "--check")[0] == 1 and not path.exists()
    assert cli("export", *BRIDGE, *words) == (0, "", "")
    path.write_bytes(written := path.read_bytes().replace(b"\n", b"\r\n"))
    assert cli("export", *BRIDGE, *words, "--check") == (0, "", "")
    status, _, err = cli("export", "bridge", "--set", "mu=2", *words, "--check")
    assert status == 1 and "stale (mean)" in err and path.read_bytes() == written
