import pytest

import symqnet
from symqnet import SymqnetError

# The bridge network with unit means, between a dummy source and a dummy sink.
SM = """\
****************************************
jobs (incl. supersource/sink ):  7
****************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          2           4   5
   3        1          1           6
   4        1          1           6
   5        1          1           7
   6        1          1           7
   7        1          0
****************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1
----------------------------------------
  1      1     0       0
  2      1     1       4
  3      1     1       4
  4      1     1       2
  5      1     1       0
  6      1     1       9
  7      1     0       0
****************************************
"""
RCP = "7 1\n9\n0 0 2 2\n 3\n1 4 2 4 5\n1 4 1 6\n1 2 1 6\n1 0 1 7\n1 9 1 7\n0 0 0\n"


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r")])
@pytest.mark.parametrize(("name", "content"), [("b.sm", SM), ("b.RCP", RCP)], ids=["sm", "rcp"])
def test_reads_the_bridge(tmp_path, name, content, encoding, ending):
    (tmp_path / name).write_bytes(content.replace("\n", ending).encode(encoding))
    model = symqnet.load(tmp_path / name)
    assert model.cdf("t") == symqnet.example("bridge").set(mu=1).cdf("t")
    assert "resources are ignored" in str(model.eval("mean").assumptions[0])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("b.sm", SM.replace("   3        1   ", "   3        2   "), "line 8: job 3 has 2 modes"),
        ("b.sm", SM.replace("2           4   5", "2           4"), "line 7: job 2 announces 2 successors"),
        ("b.sm", SM.replace("4   5", "4   9"), "line 7: job 2 has the successor 9"),
        ("b.sm", SM.replace("  7      1     0       0\n", ""), "job 7 is in only one"),
        ("b.sm", SM.replace("1     1       9", "1             9"), "line 22: job 6 has fewer numbers"),
        ("b.sm", SM.replace(":  7", ":  8"), "announces 8 jobs"),
        ("b.sm", RCP, "one section PRECEDENCE RELATIONS"),
        ("b.rcp", RCP[:-6], "the file ends before job 7 of 7"),
        ("b.rcp", RCP + "1", "line 11: the file goes on"),
        ("b.rcp", RCP.replace("1 9", "1.5 9"), "line 9: expected a whole number"),
        ("b.rcp", "999999999999 999999999999", "the file ends"),
    ],
    ids=lambda value: value[:20],
)
def test_damaged_files_are_named(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(SymqnetError, match=message):
        symqnet.load(tmp_path / name)
