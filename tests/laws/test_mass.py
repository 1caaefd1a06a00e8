"""Mass that lies where a sum or an integral would not look, and ties that have mass."""

import pytest
import sympy as sp
from support import value

import exactstats as es

TWO_HUMPS = "Custom(cdf=0.95*Phi(x) + 0.05*Phi(x - 50))"
SHIFTED = "Gamma(shape=0.1, loc=0.7)"
KINKED = "Custom(sf=Piecewise((exp(-2*x), x < 3/4), (exp(3/8 - 5*x/2), True)), low=0)"


@pytest.mark.parametrize(
    ("quantity", "sample", "formula"),
    [
        # ties
        ("P(X(1) > E(X(1)))", "Poisson(2)", "1 - 5*exp(-2)"),
        ("P(X(1) >= E(X(1)))", "Poisson(2)", "1 - 3*exp(-2)"),
        ("P(X(2) >= 1 | X(2) = 1)", "3*Exponential()", "1"),
        ("P(X(2) > 1 | X(2) = 1)", "3*Exponential()", "0"),
        ("P(X(1) >= quantile(X(1), 1/2))", KINKED, "1/2"),
        ("quantile(min(X(3), 1), 0.9)", "3*Exponential()", "1"),
        ("P(X(1) > E(X(1)))", "Custom(pmf=2^(-x), low=1)", "1/4"),
        # an infinite range does not make a number infinite
        ("P(exp(X(1)) > Sum(1/k^3, (k, 1, oo)))", "Exponential()", "1/zeta(3)"),
        ("E(X(1))", "Exponential(scale=Sum(1/k^3, (k, 1, oo)))", "zeta(3)"),
        # valleys
        ("E(X(1) | X(1) > 0)", TWO_HUMPS, "(0.95*phi(0) + 2.5)/0.525"),
        ("E(X(1))", "Custom(pdf=0.5*phi(x) + 0.5*phi(x - 100))", "50"),
        ("E(X(1))", "Mixture((1 - 1e-7, Poisson(1)), (1e-7, Poisson(500)))", "1.0000499"),
        ("E(X(1))", "Custom(pmf=(1 - mod(x, 2))*3/4*(1/2)^x, low=0)", "2/3"),
        # a faint part near a finite end
        (
            "E(1/sqrt(X(1)))",
            "Custom(sf=(1 - 1e-20)*exp(-x) + 1e-20*exp(-1e40*x), low=0)",
            "sqrt(pi)*(2 - 1e-20)",
        ),
        # a cut that is no binary fraction, with mass nearer to it than its rounding
        ("E(exp(X(1))/(0.7 - X(1))^0.9)", "Uniform(0, 0.7)", "exp(0.7)*lowergamma(0.1, 0.7)/0.7"),
        ("E(log(X(1) - 0.7))", SHIFTED, "digamma(0.1)"),
        (
            "E(log(X(1) - 0.7))",
            f"Mixture((1/2, Uniform(0.7, 1.7)), (1/2, {SHIFTED}))",
            "(digamma(0.1) - 1)/2",
        ),
        ("E(abs(X(1) - 0.7)^(-0.99))", "Uniform()", "100*(0.7^0.01 + 0.3^0.01)"),
        ("P(X(1) < 0.7 + 1e-50)", SHIFTED, "lowergamma(0.1, 1e-50)/Gamma(0.1)"),
        ("pdf(log(X(1) - 0.7), -200)", SHIFTED, "exp(-20 - exp(-200))/Gamma(0.1)"),
        ("P(X(2) - 0.7 < 2*(X(1) - 0.7))", "2*Power(0.1, loc=0.7)", "1 - 2^(-0.1)"),
        (
            "P(X(1) > 0.7 and X(1) < 0.7 + 1e-50)",
            "Gumbel()",
            "exp(-exp(-0.7 - 1e-50)) - exp(-exp(-0.7))",
        ),
        ("Integral(exp(y)/(0.7 - y)^0.99, (y, 0, 0.7))", None, "exp(0.7)*lowergamma(0.01, 0.7)"),
        ("Integral(pdf(X(1), y), (y, 0, oo))", "Gamma(shape=0.5, loc=0.7)", "1"),
        (
            "Integral(Piecewise((1/y, y > 0.7 and y < 0.7 + 1e-50), (0, True)), (y, 0, 1))",
            None,
            "log(1 + 1e-50/0.7)",
        ),
        ("P(X(1) < quantile(X(1), 0.001))", SHIFTED, "0.001"),
        ("quantile(X(1), 0.6) - 0.7", "Power(0.001, loc=0.7)", "0.6^1000"),
        ("quantile(X(1), 0.999)", "Beta(a=1, b=0.1)", "1 - 1e-30"),
        # a formula that outgrows the density beyond the last node
        ("E(sqrt(1 + 2*(X(1)/184)^500 + (X(1)/184)^1000))", "Exponential()", "1 + 500!/184^500"),
        ("E(X(1))", "Custom(quantile=tan(u) + 10^70*u^(10^60))", "10^10 - log(cos(1))"),
        ("E(sqrt(1 + 2*exp(30*X(2) - 450) + exp(60*X(2) - 900)) | X(1) = 0)", "2*Normal()", "3"),
        # a formula needs no value where the rank has no mass
        ("E(sqrt(X(2) - 1))", "Uniform() + Uniform(1, 2)", "2/3"),
        ("E(1/X(1))", "Custom(pmf=x/6, low=0, high=3)", "1/2"),
        ("E(1/X(2))", "Binomial(2, 0.5) + DiscreteUniform(1, 2)", "11/16"),
        (
            "E(log(parent_pdf(X(1))))",
            "Mixture((0.3, Uniform(0.1, 0.7)), (0.7, Uniform(1.3, 2)))",
            "-0.3*log(2)",
        ),
        # parents with only a quantile function
        (
            "E(X(2))",
            "2*Custom(quantile=tan(u) - log(1 - u))",
            "3/2 + Integral(2*u*tan(u), (u, 0, 1))",
        ),
        ("P(X(2) > 1)", "5*Custom(quantile=tan(pi*(u - 1/2)))", "1/64"),
        ("E(exp(X(1)/2))", "Custom(quantile=u - log(1 - u))", "sqrt(2*e)*lowergamma(1/2, 1/2)"),
        ("P(X(2) - X(1) > 1)", "2*Custom(quantile=-log(1 - u))", "exp(-1)"),
        ("E(sqrt(tan(X(1))))", "Uniform(0, pi/2)", "sqrt(2)"),
        # tails
        ("E(exp(3*X(1)))", "Poisson(5)", "exp(5*(exp(3) - 1))"),
        ("P(X(2) > 5)", "2*Custom(pmf=1/(x*(x + 1)), low=1)", "11/36"),
        ("E(X(2))", "2*Custom(pmf=(1/2)^abs(x)/3)", "28/27"),
        ("quantile(X(1), 1e-12)", "5*Weibull(2)", "sqrt(-log(1 - 1e-12)/5)"),
        ("cdf(X(1), quantile(X(1), 0.999))", "Uniform() + Exponential()", "0.999"),
        ("pdf(X(1), 10^-5000)", "2*Exponential()", "2*exp(-2*10^-5000)"),
        ("quantile(X(1), 0.1)", "ExponentiatedExponential(0.05)", "-log(1 - 1e-20)"),
        ("E(1/range | range > 0)", "3*DiscreteUniform(1, 6)", "3/7"),
        ("E(X(3))", "3*GEV(0.00003)", "(3^0.00003*Gamma(1 - 0.00003) - 1)/0.00003"),
        # a kink inside a quantity, inside an integral
        ("Integral(pdf(X(1), y)^2, (y, 0, oo))", KINKED, "1 + exp(-3)/4"),
        # terms that reach their final order late
        ("Sum(exp(-20000/(k + 1)) - exp(-20000/k), (k, 1, oo))", None, "1 - exp(-20000)"),
        ("binomial(10^7 + 1/3, 2/3)", None, "Gamma(10^7 + 4/3)/(Gamma(5/3)*Gamma(10^7 + 2/3))"),
    ],
)
def test_every_digit(quantity, sample, formula):
    assert value(quantity, sample, 24) == value(formula, None, 24)


@pytest.mark.slow
def test_a_formula_in_two_ranks_that_outgrows_the_density():
    large = "(X(1)^2 + exp(30*X(2) - 450))"
    # The far part has the mean 2*Phi(30/sqrt(2)), which is 2 to some 100 digits.
    assert value(f"E(sqrt(1 + 2*{large} + {large}^2))", "2*Normal()", 8) == "4.0000000"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quantity", "sample", "formula", "digits"),
    [
        ("E(1 + exp(30*(X(2) - X(1)) - 900))", "2*Normal()", "3", 8),
        ("E(100^(X(1) + X(2)))", "2*Poisson(1)", "exp(198)", 20),
    ],
)
def test_a_term_in_two_ranks_with_its_mass_far_off(quantity, sample, formula, digits):
    assert value(quantity, sample, digits) == value(formula, None, digits)


def test_a_sum_of_cases_is_not_put_into_a_condition():
    sample = "2*Mixture((1/2, Poisson(1)), (1/2, Poisson(4)))"
    with pytest.raises(es.NoClosedFormError, match="sum of cases"):
        es.parse("E(X(1) | X(1) > E(X(1)))", sample).derivation()


def test_algebra_is_not_tried_on_exponents_with_huge_denominators():
    assert value("E(X(1) | X(1) > 1 and X(1) < 1 + 1e-30) - 1", "Normal()", 5) == "5.0000e-31"


@pytest.mark.parametrize("formula", ["tan(3.1416*(u - 0.5))", "tan(4*u)", "u/(0.9 - u)"])
def test_a_quantile_function_with_a_pole_is_no_distribution(formula):
    with pytest.raises(es.InputError, match="has a pole at u"):
        value("P(X(1) < 1)", f"Custom(quantile={formula})")


@pytest.mark.parametrize(
    ("quantity", "sample"),
    [
        ("E(tan(X(1)))", "Truncated(Normal(scale=0.05), low=-1, high=2)"),
        ("E(1/(X(1) + log(X(1))))", "Gamma(shape=100)"),
        ("E(Gamma(1 - X(1)))", "Beta(a=2, b=200, scale=1.5)"),
        ("Integral(exp(-1000*x^2)*Gamma(1 - x), (x, 0, 1.5))", None),
    ],
)
def test_a_pole_with_no_formula_is_seen_where_the_density_is_faint(quantity, sample):
    with pytest.raises(es.PrecisionError, match="unbounded near"):
        value(quantity, sample, 10)


@pytest.mark.parametrize(
    ("quantity", "sample"),
    [
        ("E(1/(X(1)^2 + Y(1)^2))", "X = Normal(loc=10); Y = Normal(loc=10)"),
        ("E(1/(abs(X(1)) + abs(X(2)))^2)", "2*Normal(loc=10)"),
        ("E(1/(X(1) + Y(1))^2)", "X = Truncated(Normal(loc=20), low=0); Y = Exponential()"),
    ],
)
def test_a_pole_at_a_lone_point_diverges(quantity, sample):
    assert not es.parse(quantity, sample).evaluate(10).exists


def test_a_quantile_function_shows_that_a_generating_function_diverges():
    assert not es.parse("E(exp(X(1)))", "Custom(quantile=u - log(1 - u))").evaluate().exists


def test_a_quantile_function_may_hold_the_normal_one():
    assert value("E(X(1))", "Custom(quantile=erfinv(u))", 6) == value("1/sqrt(pi)", None, 6)
    sample = "2*Custom(quantile=sqrt(2)*erfinv(2*u - 1) + u)"
    assert value("E(X(2))", sample, 10) == value("1/sqrt(pi) + 2/3", None, 10)


def test_a_closed_form_is_not_used_past_its_radius():
    general = es.parse("E(2^X(1))", "Geometric(p)")
    assert not all(c.subs("p", sp.Rational(1, 4)) for c in general.derivation().conditions)
    assert not general.at(p=0.25).evaluate().exists
    assert general.at(p=0.75).exact() == 3


def test_conditions_exclude_a_pole_that_only_some_ranks_have():
    found = es.parse("E(X(r))", "GeneralizedOrder(Weibull(2), n=n, m=m, k=k)").derivation()
    at = {"n": 3, "r": 2, "k": 1, "m": -1}
    assert not all(condition.subs(at) for condition in found.conditions)


def test_conditions_say_where_a_custom_parent_is_a_distribution():
    found = es.parse("E(X(1))", "Custom(pdf=1 + a*(2x - 1), low=0, high=1)").derivation()
    meets = [all(c.subs("a", a) for c in found.conditions) for a in (sp.S.Half, 2)]
    assert meets == [True, False]


@pytest.mark.parametrize(
    ("quantity", "sample", "note"),
    [
        ("E(madd)", "3*Normal()", "madd is not random"),
        ("argmax(k*(5 - k)^2, (k, 0, 5))", None, "only whole numbers"),
    ],
)
def test_what_may_not_be_meant_is_noted(quantity, sample, note):
    assert note in " ".join(es.parse(quantity, sample).evaluate(5).notes)


@pytest.mark.parametrize(
    ("quantity", "sample", "printed", "assume", "verdicts"),
    [
        ("E(X(1))", "n*Exponential(rate=lambda)", "1/(n*lambda)", [], "proved"),
        ("P(X(2) >= x | X(2) = x)", "3*Exponential()", "0", [], "wrong"),
        ("quantile(X(n), p)", "n*Laplace()", "-log(2*(1 - p^(1/n)))", ["n >= 5"], "wrong"),
        ("P(X(1) > 1)", "Exponential()", "Sum((-1)^k*(2*k)!/k!, (k, 0, oo))", [], "wrong"),
        (
            "parent_pdf(y)",
            "Custom(cdf=(1 - exp(-x))/(1 + a*exp(-x)), low=0)",
            "(1 + a)*exp(-y)/(1 + a*exp(-y))^2",
            [],
            "proved agrees",
        ),
        ("", "m*Uniform()", "Sum(Var(X(i)), (i, 1, m))/m^2 <= Var(mean)/m", [], "wrong"),
    ],
)
def test_verdicts(quantity, sample, printed, assume, verdicts):
    found = es.verify_formula(quantity, sample, printed=printed, assume=assume)
    assert found.verdict in verdicts.split(), found.reason


def test_a_density_that_jumps_at_a_node_is_not_held_against_its_formula():
    sample = "LowerRecords(Custom(hazard=Piecewise((2, x < 0.2), (5/2, True)), low=0))"
    assert value("quantile(X(1), 0.9)", sample) == value("0.2 + (log(10) - 0.4)/2.5", None)
