import pytest

import symqnet
from symqnet.examples import example_paths


@pytest.mark.parametrize("name", example_paths())
def test_a_model_shows_without_deriving(name):
    model = symqnet.example(name)
    shown = model._repr_mimebundle_()
    assert not model._results and "_law" not in vars(model)
    assert "<svg" in shown["text/html"] and model.title in shown["text/html"]
    assert shown["text/plain"] == repr(model)


def test_an_unstable_model_still_shows():
    assert r"\lambda = 100" in symqnet.example("clinic").set({"lambda": 100})._repr_mimebundle_()["text/markdown"]


def test_a_result_is_mathematics():
    shown = symqnet.example("bridge").eval("mean")._repr_mimebundle_()
    assert shown["text/latex"] == r"$\displaystyle \frac{83}{24 \mu}$"
    assert all(part in shown["text/markdown"] for part in ("$$\n\\frac{83}{24 \\mu}\n$$", "exact", "independent"))


def test_an_approximate_result_says_so_in_every_form():
    shown = symqnet.example("illustrative").eval("mean")._repr_mimebundle_()
    assert all("heavy-traffic" in form for form in shown.values())


def test_a_derivation_is_mathematics():
    shown = symqnet.example("bridge").derive()._repr_mimebundle_()
    assert "<mfrac>" in shown["text/html"] and "<html" not in shown["text/html"]
    assert "$$" in shown["text/markdown"] and shown["text/plain"].startswith("Bridge network")


def test_a_simulation_is_a_table():
    run = symqnet.example("bridge").set(mu=1).simulate(runs=100)
    assert f"<td>{run['mean'].value:.6g}</td>" in run._repr_mimebundle_()["text/html"]


def test_an_audit_is_mathematics(tmp_path):
    (tmp_path / "m.toml").write_text(example_paths()["bridge"].read_text())
    claim = 'model = "m.toml"\n[[claims]]\nsource = "<b>"\nquantity = "mean"\nprinted = "3/mu"\n'
    (tmp_path / "claims.toml").write_text(claim)
    page = symqnet.verify(tmp_path / "claims.toml")._repr_mimebundle_()["text/html"]
    assert "<mn>83</mn>" in page and "differs" in page and "&lt;b&gt;" in page
