"""Each route in turn is broken. A check must notice or say what it assumed, and accuse nobody."""

import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import exactstats as es
from exactstats.audit.tables.judge import PrintedTable
from exactstats.audit.verdicts.formulas import PrintedFormula
from exactstats.audit.verdicts.statements import Statement
from exactstats.cli.main import main
from exactstats.errors import RoutesDisagree
from exactstats.inputs.claims import Claim
from exactstats.models import samples
from exactstats.models.parents import numeric_forms
from exactstats.quantities import solve
from exactstats.quantities.checks import direct
from exactstats.quantities.routes import ROUTES
from exactstats.symbolic.evaluation import evaluate
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.symbolic.evaluation.routes import Use

PROGRESSIVE = "Progressive(Logistic(), removed=(2, 0, 1))"
# A request whose value or check takes each route.
EXAMPLES = {
    "unbiasedness": ("E(blue_scale)", "3*Exponential()"),
    "independence": ("Var(mean)", "3*Gumbel()"),
    "derived formula": ("E(X(1)/X(2))", "2*Uniform()"),
    "weights of ranks": ("E(X(1))", "3*Gumbel()"),
    "reliability sums": ("E(exp(-1/mean))", "3*Exponential()"),
    "linearity": ("E(X(1) + 1)", "3*Gumbel()"),
    "pretest risk": ("E(pretest(theta0=1, level=0.1))", "4*Exponential()"),
    "covariances": ("Var(2*X(1) + 1)", "3*Exponential()"),
    "odd moment": ("1 + E(X(2)^3)", "3*Logistic()"),
    "scaling": ("E(X(2)^3)", "3*Gumbel(scale=2)"),
    "tail integral": ("E(X(1))", "3*Gumbel()"),
    "ordered integral": ("E(range)", "3*Gumbel()"),
    "two peaks": ("E(X(1)*X(200))", "200*Gamma(shape=2)"),
    "rank by rank": ("E(range)", "2*Geometric(1/2)"),
    "least squares": ("E(blue_scale^2)", "3*Exponential()"),
    "symmetry": ("E(median)", "3*Logistic(loc=1)"),
    "spacings": ("Cov(X(1), X(2))", "3*Exponential()"),
    "moments of ranks": ("E(X(1))", "3*Gumbel()"),
    "discrete ranks": ("E(X(1))", "2*Geometric(1/2)"),
    "short formula": ("E(X(1))", "3*Uniform()"),
    "triangle rule": ("Sum(E(X(1)), (n, 6, 7))", "n*Gumbel()"),
    "Weibull table": ("E(X(2))", "3*Weibull(shape=1.7)"),
    "uniform ranks": ("E(X(1))", "3*Custom(quantile=tan(u) - log(1 - u))"),
    "one peak": ("E(X(1))", "3*Gumbel()"),
    "scheme table": ("E(range)", PROGRESSIVE),
    "quadrature table": ("Cov(X(1), X(2))", "3*Gumbel()"),
    "discrete sum": ("P(X(1) > 1)", "2*Geometric(1/2)"),
    "second discrete sum": ("P(X(1) > 1)", "2*Geometric(1/2)"),
    "standard integrals": ("E(log(mean))", "4*Gamma(shape=2)"),
    "law of totals": ("P(mean > 1)", "4*Exponential()"),
    "law of ranks": ("E(exp(-X(2)^2))", "3*Gumbel()"),
    "direct over ranks": ("E(exp(-X(2)^2))", "3*Gumbel()"),
    "uniformisation": ("P(mean > 1)", "4*Exponential()"),
    "direct over totals": ("P(mean > 1)", "4*Gamma(shape=2)"),
    "convolution": ("cdf(mean, 1)", "4*Exponential()"),
    "own formula": ("pdf(X(2), 1)", "3*Gumbel()"),
    "own definition": ("pdf(X(2), 1)", "3*Gumbel()"),
}
# These only restate a definition, which a value and its check must share.
DEFINITIONS = {"product moments", "law of a statistic", "constant", "other quantities"}
SLOW = {"two peaks"}
OFF = Fraction(101, 100)


def spoiled(answer):
    if callable(answer):
        return lambda ranks: spoiled(answer(ranks))
    return [*map(spoiled, answer)] if isinstance(answer, list) else answer * OFF + (answer == 0)


@pytest.fixture
def break_route(monkeypatch, forgetting):
    def broken(route):
        return replace(route, value=lambda *given: spoiled(route.value(*given)))

    def put(name):
        routes = [broken(route) if route.name == name else route for route in ROUTES]
        monkeypatch.setattr(Evaluation, "routes", routes)
        evaluate._routes_for.cache_clear()
        evaluate._KNOWN.clear()

    yield put
    monkeypatch.undo()
    evaluate._routes_for.cache_clear()


def test_each_route_has_an_example_and_a_row_in_the_manual():
    names = {route.name for route in ROUTES if route.uses & (Use.VALUE | Use.CHECK)}
    assert names == EXAMPLES.keys() | DEFINITIONS
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (.+?) \| (?:value|check|both|proof|estimate)", page)
    assert list(dict.fromkeys(rows)) == list(dict.fromkeys(route.name for route in ROUTES))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in EXAMPLES]
)
def test_a_fault_is_noticed_or_disclosed_and_accuses_nobody(name, break_route, tmp_path):
    quantity, sample = EXAMPLES[name]
    expr = es.parse(quantity, sample).expr
    right = solve.decimal(expr, 8)
    assert direct.check(expr, 8).digits == 8
    break_route(name)
    premises = {each for route in ROUTES if route.name == name for each in route.premises}
    try:
        assumed = direct.check(expr, 8).assumed
    except RoutesDisagree:
        assumed = ()
    else:
        assert premises & set(assumed)
    (tmp_path / "t.csv").write_text(f"k,v\n1,{right}\n")
    holds = f"{quantity} == {right}"
    for read, claim in (
        (PrintedFormula.read, Claim("formula", "", quantity=quantity, printed=right)),
        (Statement.read, Claim("statement", "", holds=holds)),
        (
            PrintedTable.read,
            Claim("table", "", file=tmp_path / "t.csv", columns={"v": f"k*({quantity})"}),
        ),
    ):
        finding = read(replace(claim, sample=sample)).judge()
        if assumed and finding.verdict == "wrong":
            check = finding.table.cells[0].check if finding.table else finding.check
            assert premises & set(check.assumed)
        else:
            assert finding.verdict != "wrong"


def test_a_table_that_the_triangle_rule_spoils_is_undecided(break_route, tmp_path):
    grid = {"n": "6..8", "i": "1..3"}
    table = es.table(es.parse("E(X(i))", "n*Normal()"), grid, digits=6, check=True)
    assert {row.check.digits for row in table.rows} == {6}
    rows = (f"{row.at['n']},{row.at['i']},{row.value}\n" for row in table.rows)
    (tmp_path / "t.csv").write_text("n,i,m\n" + "".join(rows))
    break_route("triangle rule")
    claim = Claim(
        "table", "", sample="n*Normal()", file=tmp_path / "t.csv", columns={"m": "E(X(i))"}
    )
    finding = PrintedTable.read(claim).judge()
    assert [cell.verdict for cell in finding.table.cells] == ["undecided"] * 6 + ["agrees"] * 3
    assert "two routes disagree" in finding.reason
    table = es.table(es.parse("E(X(i))", "n*Normal()"), grid, digits=6, check=True)
    assert [row.settled for row in table.rows] == [False] * 6 + [True] * 3


def test_a_numeric_form_that_is_off_meets_its_formula(monkeypatch, forgetting):
    tail = numeric_forms.tail_and_density
    monkeypatch.setattr(numeric_forms, "tail_and_density", lambda *z: [1.01 * x for x in tail(*z)])
    samples._standard_numeric.cache_clear()
    try:
        with pytest.raises(RoutesDisagree, match="numeric form of Normal"):
            es.parse("cdf(X(30), 1/7)", "61*Normal()").decimal(23)
    finally:
        samples._standard_numeric.cache_clear()


def test_the_output_names_the_routes_and_what_a_check_assumed(capsys):
    main(["eval", "P(mean > 1)", "--sample", "4*Gamma(shape=2)", "--check", "--digits", "9"])
    assert "taking as known the law of a total" in " ".join(capsys.readouterr().out.split())
    main(["eval", "Cov(X(1), X(2))", "--sample", "7*Normal()", "--verbose"])
    assert "weights of ranks, moments of ranks, quadrature table" in capsys.readouterr().out
    main(["table", "E(X(i))", "--sample", "2*Uniform()", "--grid", "i=1..2", "--check"])
    assert "agrees in 2 of 2 rows, to 30 digits." in capsys.readouterr().out
