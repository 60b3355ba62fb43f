"""Running pdflatex as a user would, and reading what it says and sets."""

import re
import subprocess
import unicodedata

from symqnet.report.writers.latex_format import PACKAGES


def manuscript(body, preamble=PACKAGES, options=""):
    return f"\\documentclass[{options}]{{article}}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"


def run(tool, folder, source):
    """The log of the last run, and the errors in it."""
    (folder / "main.tex").write_text(source, encoding="utf-8")
    command = [tool("pdflatex"), "-no-shell-escape", "-interaction=nonstopmode", "main.tex"]
    for _ in range(3):
        subprocess.run(command, cwd=folder, capture_output=True, timeout=300, stdin=subprocess.DEVNULL)
        log = (folder / "main.log").read_text(encoding="latin-1")
        if "Table widths have changed" not in log and "undefined references" not in log:
            break
    return log, re.findall(r"^! .*", log, re.MULTILINE)


def assert_sets_well(tool, folder, source):
    log, errors = run(tool, folder, source)
    assert errors == []
    assert "Output written" in log
    assert [size for size in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log) if float(size) > 5] == []
    assert not re.search(r"Missing character|multiply.defined|undefined references|\.\d+pk>", log)


def printed_text(tool, folder):
    run = subprocess.run([tool("pdftotext"), "main.pdf", "-"], cwd=folder, capture_output=True, check=True)
    return " ".join(unicodedata.normalize("NFKC", run.stdout.decode()).split())
