import os
import subprocess
import sys

import pytest

pytest.importorskip("matplotlib")

STARTS = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


def test_the_same_input_gives_the_same_bytes(tmp_path):
    commands = [
        *(["plot", "clinic", "-o", f"network.{ending}"] for ending in STARTS),
        *(["plot", "ring", "mean_number(0, t)", "mean_number(1, t)", "-o", f"means.{ending}"] for ending in STARTS),
        *(["derive", name, "-o", f"{name}.{ending}"] for name in ("clinic", "ring") for ending in ("html", "md")),
    ]
    script = f"from symqnet.cli import main; assert not any(map(main, {commands}))"
    written = []
    for seed in "12":
        (folder := tmp_path / seed).mkdir()
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, check=True, timeout=300)
        written.append({path.name: path.read_bytes() for path in folder.iterdir()})
    assert written[0] == written[1]
    assert all(written[0][f"means.{ending}"].startswith(start) for ending, start in STARTS.items())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bridge cdf(t)", "needs a value for mu"),
        ("bridge maen", "did you mean 'mean'"),
        ("bridge cdf", "write cdf(t)"),
        ("bridge generator", "not a number"),
        ("bridge mean --against nu", "unknown variable or parameter 'nu'"),
        ("bridge cdf(t) --against mu", "one variable"),
        ("bridge --set mu=1 cdf(t) pdf(x)", "one variable"),
        ("bridge mean --from 2 --to 1", "empty"),
        ("bridge mean --to inf", "finite"),
        ("bridge mean --to x", "must be 0 or a number"),
        ("bridge mean --from -2 --to -1", "must be positive"),
        ("bridge --to 3", "needs a query"),
        ("example1 mean", "--against lambda_1"),
        ("ring mean_sojourn", "nothing to plot against"),
        ("clinic mean_number --from 4 --to 5", "unstable"),
    ],
)
def test_a_refusal_leaves_the_file(cli, tmp_path, words, message):
    (path := tmp_path / "plot.png").write_bytes(b"old")
    status, _, error = cli("plot", *words.split(), "-o", path)
    assert status == 2 and message in error
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "message"), [("a.gif", ".png, .svg or .pdf"), ("missing/a.png", "cannot write")])
def test_a_bad_output(cli, tmp_path, name, message):
    status, _, error = cli("plot", "bridge", "-o", tmp_path / name)
    assert status == 2 and message in error
