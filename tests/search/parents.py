"""Parents for the search. Each is written in two or more ways that must give the same values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """`ways` are templates in one parameter c, and `spots` are thresholds, which may hold c too."""

    values: str
    ways: tuple[str, ...]
    spots: str = "0.3 1 2.5 9"
    is_discrete: bool = False
    parts: str = ""  # for a mixture, the mean of {} under it, from two samples X and Y
    samples: str = ""
    weight: int = 1  # how often it is drawn; faults gather at humps, gaps and kinks


def family(values, *ways, **more):
    return Family(values, ways, **more)


def mixture(values, weight, first, second, *ways, **more):
    mixed = f"Mixture((1 - {weight}, {first}), ({weight}, {second}))"
    parts = f"(1 - {weight})*E({{X}}) + {weight}*E({{Y}})"
    samples = f"X = {first}; Y = {second}"
    return Family(values, (mixed, *ways), parts=parts, samples=samples, weight=2, **more)


LINE, UNIT, WHOLE = "-6 -0.5 0 1 3", "0.001 0.25 0.5 0.99", "0 1 2 3 7"
POISSON = "exp(-{0})*{0}^x/x!"

# fmt: off
FAMILIES = (
    family("0.001 0.4 1 250", "Exponential(rate=c)", "Custom(sf=exp(-c*x), low=0)",
           "Custom(quantile=-log(1 - u)/c)", "Gamma(shape=1, rate=c)", spots="0.01/c 1/c 2/c 30/c"),
    family("0.25 0.5 1.7 3 25", "Weibull(c)", "Custom(hazard=c*x^(c - 1), low=0)",
           "Custom(cdf=1 - exp(-x^c), low=0)", spots="0.1 0.9 1 1.1"),
    family("0.05 0.5 2 3 60", "Gamma(shape=c)", "ChiSquared(2*c, scale=1/2)",
           "Custom(pdf=x^(c - 1)*exp(-x)/Gamma(c), low=0)", spots="c/10 c c+1 3*c"),
    family("-40 0 0.3 1000", "Normal(loc=c)", "Custom(cdf=Phi(x - c))", spots="c-7 c-1 c c+2"),
    family("0.01 1 1.7", "Logistic(scale=c)", "Custom(quantile=c*log(u/(1 - u)))",
           "Custom(cdf=1/(1 + exp(-x/c)))", spots="-20*c -c 0 2*c"),
    family("0 0.5 -3", "Laplace(loc=c)", "Custom(pdf=exp(-abs(x - c))/2)", spots=LINE),
    family("0.5 1", "Cauchy(scale=c)", "StudentT(1, scale=c)",
           "Custom(quantile=c*tan(pi*(u - 1/2)))", spots="-1000 -1 0 2 100"),
    family("0.5 1 1.01 2 4.5", "Pareto(c)", "Custom(sf=x^(-c), low=1)",
           "GeneralizedPareto(1/c, loc=1, scale=1/c)", spots="1.001 1.5 4 1000"),
    family("-0.7 -0.00002 0.00003 0.2", "GEV(c)", "Custom(quantile=((-log(u))^(-c) - 1)/c)",
           spots="-1.5 0 0.5 1.2"),
    family("0 2", "Gumbel(loc=c)", "GEV(0, loc=c)", "Custom(cdf=exp(-exp(c - x)))", spots=LINE),
    family("0.02 0.5 1 2 40", "Power(c)", "Beta(a=c, b=1)", "Kumaraswamy(c, 1)", spots=UNIT),
    family("0.3 2 15", "Beta(a=2, b=c)", "Custom(pdf=c*(c + 1)*x*(1 - x)^(c - 1), low=0, high=1)",
           spots=UNIT),
    family("1 3 0.001", "Uniform(0, c)", "Custom(quantile=c*u)", spots="c/100 c/3 c/2 0.9*c"),
    family("0.8 2 3 12", "LogLogistic(c)", "Burr(c, 1)", "Custom(cdf=x^c/(1 + x^c), low=0)"),
    family("0.1 1 2.5", "LogNormal(c)", "Custom(cdf=Phi(log(x)/c), low=0)"),
    family("0.2 1 6", "Lindley(c)",
           "Mixture((c/(1 + c), Exponential(rate=c)), (1/(1 + c), Gamma(shape=2, rate=c)))"),
    family("0.05 2 30", "ExponentiatedExponential(c)", "Custom(cdf=(1 - exp(-x))^c, low=0)"),
    family("0.5 3 40", "Truncated(Exponential(), low=c)", "Exponential(loc=c)", spots="c+0.1 c+2"),
    family("1 0.2", "Truncated(Normal(scale=c), low=0)", "HalfNormal(scale=c)", spots="c/5 c 3*c"),
    family("0.2 0.75 3", "Custom(hazard=Piecewise((2, x < c), (5/2, True)), low=0)",
           "Custom(sf=Piecewise((exp(-2*x), x < c), (exp(c/2 - 5*x/2), True)), low=0)",
           spots="0.1 c 1 2*c", weight=2),
    family("0.01 1 30", "Custom(quantile=c*u - log(1 - u))",
           "Custom(quantile=u - log(1 - u)/c, scale=c)", spots="c/10 c c+2"),
    mixture("3 50 1000", "0.05", "Normal()", "Normal(loc=c)",
            "Custom(cdf=0.95*Phi(x) + 0.05*Phi(x - c))",
            "Custom(pdf=0.95*phi(x) + 0.05*phi(x - c))", spots="-1 0 2 c"),
    mixture("1e-9 0.01 1e6", "1e-6", "Exponential()", "Exponential(scale=c)",
            "Custom(sf=(1 - 1e-6)*exp(-x) + 1e-6*exp(-x/c), low=0)"),
    mixture("1 2 500", "0.25", "Uniform()", "Uniform(c, c + 1)",
            "Custom(pdf=Piecewise((0.75, x < 1), (0, x < c), (0.25, True)), low=0, high=c + 1)",
            spots="0.2 1 c c+0.5"),
    family("0.01 1 2 30", "Poisson(c)", f"Custom(pmf={POISSON.format('c')}, low=0)",
           spots="0 1 2 c", is_discrete=True),
    family("0.1 0.25 0.5 0.9", "Geometric(c)", "Custom(pmf=c*(1 - c)^(x - 1), low=1)",
           spots=WHOLE, is_discrete=True),
    family("0.001 0.25 0.5", "Binomial(8, c)",
           "Custom(pmf=binomial(8, x)*c^x*(1 - c)^(8 - x), low=0, high=8)",
           spots=WHOLE, is_discrete=True),
    family("2 5 6", "DiscreteUniform(1, c)", "Custom(pmf=1/c, low=1, high=c)",
           spots="1 2 2.5 c", is_discrete=True),
    mixture("4 60 200", "1e-7", "Poisson(1)", "Poisson(c)",
            f"Custom(pmf=(1 - 1e-7)*{POISSON.format(1)} + 1e-7*{POISSON.format('c')}, low=0)",
            spots=WHOLE, is_discrete=True),
)
# fmt: on
