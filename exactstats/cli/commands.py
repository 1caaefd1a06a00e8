"""What each command does, from its arguments to an output and an exit status."""

from argparse import Namespace
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from exactstats.audit.findings import Verdict
from exactstats.audit.run import TIME_LIMIT, audit
from exactstats.audit.setting import about, scope_and_facts
from exactstats.cli import workers
from exactstats.errors import InputError, did_you_mean
from exactstats.estimators import minimax
from exactstats.models.samples import Parent
from exactstats.quantities.binary64 import round_inputs
from exactstats.quantities.quantity import Quantity
from exactstats.quantities.tabulate import admitted, tabulate
from exactstats.reading import claims
from exactstats.reading.claims import Claim, Paper
from exactstats.reading.data import read_times
from exactstats.reading.grids import read_grid
from exactstats.reading.meaning import Scope
from exactstats.symbolic.defined import Defined
from exactstats.writing.outputs import Output, Report
from exactstats.writing.render import save
from exactstats.writing.sections import derivations_of

Outcome = tuple[Output, int]
_TABLE_OPTIONS = ("across", "tolerance", "replications", "ulps", "decimal", "binary64_inputs")


def _pairs(texts: Sequence[str], option: str, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} takes {form}, not {text!r}")
        if name in found:
            raise InputError(f"{option} gives {name} twice")
        found[name] = value
    return found


def _claim(arguments: Namespace, kind: claims.Kind, label: str) -> Claim:
    """The claim that --sample, --set, --assume and --notation describe."""
    notation = _pairs(getattr(arguments, "notation", ()), "--notation", "NAME=MEANING")
    definitions = notation | _pairs(arguments.set, "--set", "NAME=VALUE")
    return Claim(
        kind,
        label,
        sample=arguments.sample,
        definitions=definitions,
        assume=tuple(arguments.assume),
    )


def _quantity(arguments: Namespace, axes: Collection[str] = ()) -> tuple[Quantity, Scope]:
    claim = _claim(arguments, "derivation", "")
    for name in claim.definitions.keys() & set(axes):
        raise InputError(f"{name} is both set and in the grid")
    scope, assumed = scope_and_facts(claim, axes)
    expr = scope.read(arguments.quantity)
    return Quantity(expr, assumed if axes else about(assumed, expr)), scope


def _require_used(arguments: Namespace, scope: Scope, quantity: Quantity) -> None:
    """A value for a name that occurs nowhere is a misspelling, and must not pass in silence."""
    for name in _pairs(arguments.set, "--set", "NAME=VALUE"):
        if scope.parse(name).text not in scope.used:
            symbols = [symbol.name for symbol in quantity.expr.free_symbols]
            raise InputError(
                f"--set names {name}, which is not in the quantity or "
                f"the sample.{did_you_mean(name, symbols)}"
            )


def _evaluate(arguments: Namespace) -> Outcome:
    quantity, scope = _quantity(arguments)
    _require_used(arguments, scope, quantity)
    if arguments.binary64_inputs:
        quantity = replace(quantity, expr=round_inputs(quantity.expr))
    with workers.progress("Evaluating"):
        return quantity.evaluate(
            arguments.digits, check=arguments.check, certify=arguments.certify
        ), 0


def _names_paper(text: str) -> bool:
    if text in claims.bundled_papers() or text.endswith(".toml"):
        return True
    try:
        return (Path(text) / "paper.toml").is_file()
    except (OSError, ValueError):  # a formula need not be a possible file name
        return False


def _derive(arguments: Namespace) -> Outcome:
    if _names_paper(arguments.quantity):
        _refuse(arguments, ("sample", "set", "assume"), "a paper, which has its own")
        paper = claims.read_paper(claims.find_papers(arguments.quantity)[0])
        entries = paper.derivations or tuple(c for c in paper.claims if c.kind == "formula")
        if not entries:
            raise InputError(f"{paper.name} has no [[derivation]] or [[formula]] to derive")
    else:
        quantity, scope = _quantity(arguments)
        if arguments.sample is None and not quantity.expr.has(Defined):
            hint = did_you_mean(arguments.quantity, claims.bundled_papers())
            raise InputError(
                f"{arguments.quantity!r} is not a paper, and holds no quantity to derive.{hint}"
            )
        _require_used(arguments, scope, quantity)
        paper, entries = (
            Paper("", "", ()),
            (replace(_claim(arguments, "derivation", ""), quantity=arguments.quantity),),
        )
    with workers.progress("Deriving, and checking each step"):
        return derivations_of(entries, paper.title, paper.citation), 0


def _table(arguments: Namespace) -> Outcome:
    axes = _pairs(arguments.grid, "--grid", "NAME=VALUES")
    quantity, scope = _quantity(arguments, [Scope().parse(name).text for name in axes])
    points = admitted(read_grid(axes, scope), quantity.assumed)
    _require_used(arguments, scope, quantity)
    if arguments.plot:
        from exactstats.writing import plots  # it needs an extra

        plots.require_plottable(arguments.plot, points)
    with (
        workers.pool(arguments.jobs or 1) as executor,
        workers.progress("Computing rows", len(points)) as advance,
    ):
        table = tabulate(
            quantity.expr,
            points,
            arguments.digits,
            executor=executor,
            binary64_inputs=arguments.binary64_inputs,
            certify=arguments.certify,
            fixed=_pairs(arguments.set, "--set", "NAME=VALUE"),
            advance=advance,
        )
    if arguments.plot:
        save(arguments.plot, plots.table_plot(table, arguments.plot.suffix))
    return table, 0


def _refuse(arguments: Namespace, options: Sequence[str], what: str) -> None:
    """An option that would have no effect is a misunderstanding."""
    for option in options:
        if getattr(arguments, option):
            raise InputError(f"--{option.replace('_', '-')} does not go with {what}")


def _papers(arguments: Namespace) -> list[Paper]:
    if arguments.quantity or arguments.printed or arguments.latex:
        if (
            not arguments.quantity
            or bool(arguments.printed) == bool(arguments.latex)
            or arguments.sources
        ):
            raise InputError(
                "to verify a formula, give --quantity and one of --printed and --latex, and no file"
            )
        _refuse(arguments, ("column", *_TABLE_OPTIONS), "a formula")
        claim = _claim(arguments, "formula", arguments.quantity)
        claim = replace(
            claim,
            quantity=arguments.quantity,
            printed=arguments.printed or "",
            latex=arguments.latex or "",
        )
        return [Paper("formula", "formula", (claim,))]
    if arguments.column:
        if len(arguments.sources) != 1:
            raise InputError("--column goes with exactly one table file")
        path = Path(arguments.sources[0])
        if arguments.replications == 1:
            raise InputError("--replications must be 2 or more")
        options = {option: getattr(arguments, option) for option in _TABLE_OPTIONS}
        options |= {
            "across": arguments.across or "",
            "tolerance": arguments.tolerance and claims.tolerance(arguments.tolerance),
        }
        columns = _pairs(arguments.column, "--column", "HEADER=QUANTITY")
        claim = replace(
            _claim(arguments, "table", path.name), file=path, columns=columns, **options
        )
        return [Paper(path.stem, path.stem, (claim,))]
    paths = [path for source in arguments.sources for path in claims.find_papers(source)]
    for path in paths:
        if path.suffix.lower() != ".toml" and path.is_file():
            raise InputError(
                f"{path} is not a claims file (*.toml). For a table, add --column HEADER=QUANTITY"
            )
    _refuse(
        arguments,
        ("sample", "set", "assume", "notation", *_TABLE_OPTIONS),
        "a claims file, which has its own keys",
    )
    return [claims.read_paper(path) for path in paths or claims.bundled_papers().values()]


def _verify(arguments: Namespace) -> Outcome:
    papers = _papers(arguments)
    count = sum(len(paper.claims) for paper in papers)
    if not count:
        raise InputError("there is no [[formula]], [[table]] or [[statement]] to verify")
    with (
        workers.pool(min(count, arguments.jobs or workers.cores())) as executor,
        workers.progress("Verifying", count) as advance,
    ):
        audits = audit(
            papers,
            executor=executor,
            time_limit=arguments.time_limit or TIME_LIMIT,
            plots=arguments.format == "html",
            advance=advance,
        )
    faulty = any(
        f.verdict in (Verdict.WRONG, Verdict.UNDECIDED) for each in audits for f in each.findings
    )
    return Report(tuple(audits)), int(arguments.strict and faulty)


def _estimate(arguments: Namespace) -> Outcome:
    scope = Scope()
    parent, epsilon = scope.meaning(scope.parse(arguments.parent)), scope.read(arguments.epsilon)
    if not isinstance(parent, Parent):
        raise InputError(
            f"--parent takes one parent, such as 'Weibull(shape=2)', not {arguments.parent!r}"
        )
    digits = arguments.digits or (30 if arguments.format in ("json", "csv") else 8)
    with workers.progress("Estimating"):
        times, notes = read_times(arguments.data, arguments.column, arguments.decimal)
        found = minimax.estimate(times, epsilon, parent, digits)
    return replace(found, notes=(*found.notes, *notes)), 0


COMMANDS: dict[str, Callable[[Namespace], Outcome]] = {
    "eval": _evaluate,
    "derive": _derive,
    "table": _table,
    "verify": _verify,
    "estimate": _estimate,
}
