"""Any text in any position gives a result or our own error."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exactstats.cli.main import main

ATOMS = "0 1 2 3 -1 1/2 0.3 oo pi n k x mean median range X(1) X(k) True Normal()"
FORMS = """-(#) (#)! E(#) Var(#) X(#) E(X(#)) exp(#) log(#) sqrt(#) Gamma(#) abs(#) floor(#) tan(#)
    harmonic(#) digamma(#) LambertW(#) trimmed(#) winsorized(#) diff(#,x) Weibull(shape=#)
    acceptance(#).lower (#+#) (#-#) (#*#) (#/#) (#)^(#) (#<#) Cov(#,#) Bias(#,#) MSE(#,#) pdf(#,#)
    cdf(#,#) weight(#,#) binomial(#,#) Beta(#,#) min(#,#) mod(#,#) log(#,#) Sum(#,(k,1,#))
    argmin(#,(k,1,#)) j(1,#,#,2) pretest(#,#) Piecewise((#,x<1),(#,True))"""
SAMPLES = "3*Exponential() n*Uniform() #*Exponential() 3*Exponential(scale=#) 2*Uniform(#,#) #"


def filled(forms, parts):
    return st.builds(
        lambda form, a, b: form.replace("#", a, 1).replace("#", b),
        st.sampled_from(forms.split()),
        parts,
        parts,
    )


atoms = st.sampled_from(ATOMS.split())
maths = filled(FORMS, atoms | filled(FORMS, atoms))
samples = st.just("3*Exponential()") | filled(SAMPLES, atoms)
formats = st.sampled_from(["text", "json", "csv"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("nonsense")
    (path / "t.csv").write_text("k,x,v\n1,0.5,0.123\n2,2,inf\n0,0,0\n")
    (path / "d.csv").write_text("v\n1\n2\n30\n")
    return path


def assert_handled(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(list(map(str, arguments)))
    assert status in (0, 2, 3)
    assert err.getvalue().startswith("exactstats: error: ") if status else out.getvalue()
    assert "exactstats failed on it" not in out.getvalue()


@settings(max_examples=400)
@given(maths, samples, formats, st.integers(0, 4), maths)
def test_grammatical_nonsense(folder, quantity, sample, form, command, other):
    arguments = [
        ["eval", quantity],
        ["derive", quantity],
        ["table", quantity, "--grid", "n=3", "--grid", "k=0..1", "--grid", "x=1/2"],
        ["verify", "--quantity", quantity, "--printed", other, "--time-limit", "0.2"],
        ["verify", folder / "t.csv", "--column", f"v={quantity}"],
    ][command]
    assert_handled(*arguments, "--sample", sample, "--format", form)


POSITIONS = """eval #
    eval E(mean) --sample #
    eval x --set #
    eval x --set x=# --binary64-inputs
    eval x --assume #
    derive #
    table x --grid #
    table x --grid x=#
    table x --grid x=0..#
    verify --quantity 1 --latex #
    verify --quantity 1 --printed 1 --notation #
    verify @/#
    verify @/t.csv --column #
    verify @/t.csv --column v=x --across #
    verify @/t.csv --column v=x --tolerance #
    estimate @/d.csv --column #
    estimate @/d.csv --epsilon #
    estimate @/d.csv --parent #"""


@settings(max_examples=400)
@given(
    st.sampled_from(POSITIONS.splitlines()),
    (st.text(max_size=8) | st.text("12xn=.,()[]{}^!<\\ ", max_size=5) | maths).filter(
        lambda text: not text.startswith(("-h", "--", "."))  # an option, or another folder
    ),
)
def test_any_text_in_any_position(folder, line, text):
    assert_handled(*(word.replace("@", str(folder)).replace("#", text) for word in line.split()))


KEYS = "label sample set assume notation file columns across tolerance reading plot ulps decimal"
VALUES = [
    *("1", "-1.5", "nan", "inf", "true", "1e99999999999999999999", "1979-05-27", "[]", "[[1]]"),
    *(
        "{}",
        "''",
        "'x'",
        "['x > 0']",
        "{ x = 1 }",
        "{ 'f(' = 1 }",
        "{ v = [] }",
        "[{ name = 'a' }]",
    ),
]


@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(KEYS.split()), st.sampled_from(VALUES), max_size=2))
def test_any_value_in_a_claims_file(folder, keys):
    keys = {"file": "'t.csv'", "columns": "{ v = 'x' }", **keys}
    (folder / "c.toml").write_text("[[table]]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()))
    assert_handled("verify", folder / "c.toml")
