import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symqnet
from symqnet.errors import InputError, SymqnetError, UnsupportedError


def station(tag, name, time, visits=1, attributes=""):
    inner = "servicetimes" if tag == "ldstation" else "servicetime"
    return f"""<{tag} name="{name}" {attributes}>
      <servicetimes><{inner} customerclass="jobs">{time}</{inner}></servicetimes>
      <visits><visit customerclass="jobs">{visits}</visit></visits>
    </{tag}>"""


def document(customers, *stations, more=""):
    return f"""<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<model>
  <parameters>
    <classes number="{customers.count("<")}">{customers}</classes>
    <stations number="{len(stations)}">{"".join(stations)}</stations>
  </parameters>{more}
</model>
"""


def jobs(population):
    return f'<closedclass name="jobs" population="{population}"/>'


CAFE = document(jobs(2), station("listation", "café", "1.0"), station("listation", "till", "1.0E0", "2.0"))


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("jmva") / "model.jmva"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return symqnet.load(path)

    return read


def test_an_open_class(load):
    model = load(document('<openclass name="jobs" rate="4.5"/>', station("listation", "cpu", 0.1, 2)))
    assert (model.kind, model.mean_number("cpu"), model.mean_response()) == ("open", 9, 2)


def test_a_delay_agrees_with_the_stored_solution_of_jmt(load):
    # Lazowska et al., p. 117, as JMVA solves it.
    queues = [station("listation", *row) for row in (("CPU", 0.005, 121), ("A", 0.03, 70), ("B", 0.027, 50))]
    model = load(document(jobs(3), *queues, station("delaystation", "Terminal", 15)))
    assert float(model.mean_number("CPU")) == pytest.approx(0.09756601940835935, abs=1e-12)
    assert float(model.throughput("A")) == pytest.approx(10.606154464296688, abs=1e-12)


def test_load_dependent_values_are_times(load):
    model = load(document(jobs(5), station("listation", "LI", 1.5), station("ldstation", "LD", "1.0;1.5;1.9;2.6;3.1")))
    assert float(model.utilization("LD")) == pytest.approx(0.8695618566661943, abs=1e-12)


def test_servers_and_a_station_that_takes_no_time(load):
    model = load(document(jobs(3), station("listation", "a", 1, 1, 'servers="2"'), station("listation", "aux", 0.0)))
    assert (model.throughput("aux"), model.mean_number("aux")) == (2, 0)


def test_a_what_if_file_gives_its_base_model_and_says_so(load):
    result = load(CAFE.replace("</model>", '<whatIf type="Customer Numbers" values="5;6"/></model>')).eval("G")
    assert result.expr == 7
    assert "what-if" in str(result.assumptions[0])


@pytest.mark.parametrize(
    "data",
    [
        *(CAFE.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CAFE.replace("UTF-8", code).encode(code) for code in ("ISO-8859-1", "UTF-16", "macintosh")),
        *(CAFE.replace("\n", end).encode() for end in ("\r\n", "\r")),
        CAFE.replace("UTF-8", "ISO-8859-1").encode(),
        ("\n  " + CAFE).encode(),
    ],
    ids=lambda data: repr(data[:44]),
)
def test_encodings_and_line_ends(load, data):
    assert load(data).mean_number("café") == sp.Rational(4, 7)


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (document(jobs(1) + '<openclass name="web" rate="1"/>'), UnsupportedError, "multi-class .*'jobs', 'web'"),
        (document(jobs("$n")), UnsupportedError, r"variable \$n: .*LQNS"),
        (document(jobs(1), station("ldstation", "a", 1, 1, 'servers="3"')), UnsupportedError, "LQNS"),
        (document(jobs(1), station("prsstation", "a", 1)), UnsupportedError, "unknown dialect: <prsstation>"),
        (document(jobs(1), station("listation", "a", 1, 1, 'capacity="3"')), UnsupportedError, "'capacity'"),
        ("<archive><sim/></archive>", UnsupportedError, "JSIM"),
        (document(jobs(3), station("ldstation", "a", "1;2")), InputError, "station 'a': needs a service time"),
        (document(jobs(2), station("ldstation", "a", "1;0")), InputError, "service time 2 is zero"),
        (document(jobs(1), station("listation", "a", "1,5")), InputError, "must be a number, not '1,5'"),
        (document(jobs(1), station("listation", "a", -1)), InputError, "negative"),
        (CAFE.replace("till", "café"), InputError, "two stations"),
        (CAFE.replace('number="2"', 'number="3"'), InputError, "announces 3 but holds 2"),
        (CAFE.replace('customerclass="jobs"', 'customerclass="x"'), InputError, "unknown class 'x'"),
        (CAFE.replace("<model>", '<!DOCTYPE model [<!ENTITY a "b">]><model>'), InputError, "never expanded"),
        (CAFE[:200], InputError, "not valid XML: .*line"),
        (CAFE.replace("UTF-8", "hex").encode("cp1252"), InputError, "the encoding that it declares"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_refusals(load, content, error, message):
    with pytest.raises(error, match=message):
        load(content)


@settings(max_examples=200)
@given(st.integers(0, len(CAFE)), st.integers(0, 40), st.binary(max_size=4))
def test_any_damage_gives_a_model_or_our_own_error(load, place, length, inserted):
    data = CAFE.encode()
    with contextlib.suppress(SymqnetError):
        model = load(data[:place] + inserted + data[place + length :])
        assert model.G() > 0
