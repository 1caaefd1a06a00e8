"""Files of format 1 keep working. The fixtures are never regenerated."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parent / "fixtures"
SAMPLE = "--sample 'n*Weibull(shape=2, scale=b)'"
EXPORT = (
    f"table 'E(s) + t' {SAMPLE} --grid n=4 --grid b=1/2,2 "
    "--grid 's=X(1), trimmed(1, 2)' --grid t=0,-pi"
)


def assert_kept(old, new):
    """Keys may be added, but none may go or change."""
    if isinstance(old, dict):
        for key in old.keys() - {"version"}:
            assert_kept(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair)
    else:
        assert (old, type(old)) == (new, type(new))


@pytest.mark.parametrize("more", ["", "set = { sigma = 2 }"])
def test_a_claims_file_keeps_its_verdicts(run, more):
    shutil.copytree(FIXTURES, "paper")
    Path("paper/format-1.toml").write_text((FIXTURES / "format-1.toml").read_text() + more)
    found = run("verify paper --jobs 2 --format json").json
    formula, _, table, *_ = claims = found["papers"][0]["claims"]
    assert (found["format"], found["papers"][0]["name"]) == (1, "format-1")
    assert [(c["label"], c["kind"], c["verdict"]) for c in claims] == [
        ("(1.3), variance", "formula", "wrong"),
        ("minimum", "formula", "proved"),
        ("Table 1.1", "table", "wrong"),
        ("Simulated", "table", "rounding"),
        ("Fact 2a", "statement", "agrees"),
    ]
    assert formula["read_as"] and formula["derived"]
    assert formula["counterexample"].keys() >= {"at", "printed", "value"}
    wrong = {
        "at": {"estimator": "trimmed(2)"},
        "column": "var",
        "printed": "0.33088",
        "verdict": "wrong",
        "hint": "transposed digits",
    }
    (cell,) = (cell for cell in table["cells"] if cell["verdict"] != "agrees")
    assert_kept(wrong, cell)
    assert cell["value"].startswith("0.338078")


def test_a_table_keeps_its_json(run):
    old = json.loads((FIXTURES / "exported.json").read_text())
    assert_kept(old, run(f"{EXPORT} --format json").json)


def test_a_table_keeps_its_csv(run):
    assert run(f"{EXPORT} --format csv").out == (FIXTURES / "exported.csv").read_text()


@pytest.mark.parametrize("how", ["value=Q", "hex=Q", "hex=Q --ulps", "double=Q --ulps"])
def test_exported_csv_passes_verify_whole(run, how):
    column = how.replace("Q", shlex.quote("E(s) + t"))
    found = run(f"verify {SAMPLE} --column {column} --format json", FIXTURES / "exported.csv")
    cells = found.json["papers"][0]["claims"][0]["cells"]
    assert [cell["verdict"] for cell in cells] == ["agrees"] * 8


@pytest.mark.parametrize("option", ["", "--binary64-inputs"])
def test_fresh_exports_pass_verify_whole(run, option):
    model = f"--sample 'n*Uniform(-1, b)' --set c=0.3 {option}"
    run(f"table 'c*E(X(2))' {model} --grid n=2..3 --grid b=0.1,1,1e30 --output a.csv")
    found = run(f"verify a.csv {model} --column 'value=c*E(X(2))' --format json").json
    assert [cell["verdict"] for cell in found["papers"][0]["claims"][0]["cells"]] == ["agrees"] * 6


def test_eval_and_estimate_keep_their_keys(run):
    found = run("eval 'E(mean)' --sample '2*Uniform()' --check --format json").json
    assert found.keys() >= {"format", "exact", "latex", "exists", "value", "digits", "check"}
    Path("d.csv").write_text("\n".join(map(str, range(1, 25))))
    found = run("estimate d.csv --format json").json
    assert_kept({"format": 1, "n": 24, "mean": "12.5" + "0" * 27}, found)
    assert all(isinstance(found[key], str) for key in ("minimax", "trimmed", "consistent"))
