import pytest
import sympy as sp

import symqnet
from symqnet import SymqnetError

CLEAN = "activity,predecessors,mean\nDig hole,,1.5\nCafé,,2\nPour,Dig hole;Café,0.25\n"
# E[max] of two exponentials is 1/a + 1/b - 1/(a + b).
MEAN = sp.Rational(3, 2) + 2 - 1 / (sp.Rational(2, 3) + sp.Rational(1, 2)) + sp.Rational(1, 4)


@pytest.fixture
def table(tmp_path):
    def load(content, encoding="utf-8", name="plan.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return symqnet.load(tmp_path / name)

    return load


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(table, encoding, ending):
    model = table(CLEAN.replace("\n", ending), encoding)
    assert model.mean() == MEAN
    assert model.states()[0].active == ("Dig hole", "Café")
    assert any("Windows-1252" in str(note) for note in model.eval("mean").assumptions) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "content",
    [
        "Site plan;;\n\n;;\nTASK;Depends On;Duration (days)\nDig hole;-;1,5\n;;\nCafé;–;2\nPour;Dig hole, Café;0,25\n",
        "sep=;\ntask;after;mean\nDig hole;none;1,5\nCafé;;2\nPour;Dig hole Café;2,5E-1\n",
        "Task\tRate\tPredecessor(s)\nDig hole\t2/3\nCafé\t0.5\nPour\t4\tCafe\u0301 ; Dig\xa0hole\n",
        'ID,Task Name,Duration,Predecessors,Owner\n1,Dig,1.5 days,,A\n2,Buy,2d,,B\n3,Pour,.25 days?,"1,2" ,A\n',
        "ID,Task,Duration,Predecessors\n1,Dig,1.5,\n2,Buy,2,\n3,Pour,0.25,Dig Buy\n4,Done,0,Pour\n",
        ",task,mean,successors\n0,1,1.5,3.0\n1,2,2,3.0\n2,3,0.25,\n",
        'task,after,duration\n"a, b",,exp(mean=1.5)\n# a remark\nc,,"erlang(k=1, mean=2)"\ntask,after,duration\n'
        'd,"a, b, c",1/4\n',
        "task;after;mean\na;;1,500\nb;;2\nc;a b;0,25\n",
    ],
)
def test_tables_as_people_save_them(table, content):
    assert table(content).mean() == MEAN


def test_title_units_and_unused_columns_are_reported(table):
    model = table("Site plan\ntask,after,mean,Std dev\na,,2 h,1\n", name="plan.TSV")
    notes = " ".join(map(str, model.eval("mean").assumptions))
    assert model.title == "Site plan"
    assert "hours" in notes and "Std dev" in notes


def test_cells_may_hold_symbols(table):
    assert table("task,after,rate\na,,2μ\n").mean() == 1 / (2 * symqnet.symbol("mu"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('a,,"1,234"', "line 2: '1,234' may be 1.234 or 1234"),
        ("a,,1,5", "line 2: '5' is under no heading"),
        ("a,,2 days\nb,,3 h", "line 3: this is in hours, but line 2 is in days"),
        ("a,,2 fortnights", "unknown unit"),
        ("a,,3-5", "a range"),
        ("a,,01/02/2024", "a date"),
        ("a,,3-Jan", "a date"),
        ("a,,n/a", "line 2: the duration is missing"),
        ("a,,-1", "must not be negative"),
        ("a,,1\na,,2", "line 3: the activity 'a' is on line 2 already"),
        ("dig,,1\nb,digg,2", "line 3: unknown activity 'digg'; did you mean 'dig'"),
        ("a,,1\nb,,1\na b,,1\nc,a b,1", "line 5: 'a b' may be"),
        ("a,,1\nb,a,2\nTotal,,3", "line 4: this looks like a row of totals"),
        (",,1", "line 2: the activity has no name"),
        ('a,,"1\nb,,2', "line 2: a quote"),
        ("a,b,1\nb,a,1", "cycle"),
        ("", "no activities"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(table, rows, message):
    with pytest.raises(SymqnetError, match=message):
        table(f"task,after,mean\n{rows}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("task;after;mean\na;;1.234\n", "may be 1.234 or 1234"),
        ("task,waits for,mean\na,,1\n", "no column for predecessors"),
        ("task,after,mean,rate\na,,1,2\n", "both a mean and a rate"),
        ("task,job,after,mean\na,a,,1\n", "mean the same"),
        ("id,task,after,mean\n1,2,,1\n2,1,,2\n3,3,1,1\n", "both the id column and the name column"),
        ("a,,1\n", "no header"),
        ("task,after,mean\nКопать,,1\n".encode("cp1251"), "line 2: .*save the file as UTF-8"),
        (b"PK\x03\x04....", "save the sheet as CSV"),
    ],
)
def test_files_that_are_not_one_clear_table(table, content, message):
    with pytest.raises(SymqnetError, match=message):
        table(content)
