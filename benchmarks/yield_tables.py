"""Tables 3.1 to 3.4 of Otto (2019) for another monthly panel, as Markdown.

python -m benchmarks.yield_tables us-treasury-monthly.csv
"""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from breakline import YieldBacktest, backtest_yields

DYNAMICS = ("ar1", "ar2", "var1")
ALPHAS = (0.15, 0.1, 0.05)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"### {title}\n")
    for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(row)} |")
    print()


def errors(runs: dict[str, YieldBacktest], names: Sequence[str]) -> None:
    first, rows = next(iter(runs.values())), []
    for step, horizon in enumerate(first.horizons):
        models = {
            "RW": horizon.models["random_walk"],
            "NS ar1": horizon.models["nelson_siegel_ar1"],
            "NS var1": horizon.models["nelson_siegel_var1"],
        } | {label: run.horizons[step].models[run.model] for label, run in runs.items()}
        for j, name in enumerate(names):
            rows.append(
                [f"h = {horizon.horizon}, {name}", *(f"{m.rmsfe[j]:.3f}" for m in models.values())]
            )
        rows.append(
            [f"**h = {horizon.horizon}, all**", *(f"**{m.trmsfe:.3f}**" for m in models.values())]
        )
    table("Root mean square forecast errors (Table 3.1)", ["", *models], rows)


def comparisons(runs: dict[str, YieldBacktest], names: Sequence[str]) -> None:
    rows = []
    for benchmark, short in (("random_walk", "RW"), ("nelson_siegel_ar1", "NS")):
        for horizons in zip(*(run.horizons for run in runs.values()), strict=True):
            tests = [horizon.diebold_mariano[benchmark] for horizon in horizons]
            label = f"{short}, h = {horizons[0].horizon}"
            for name in ("3M", "1Y", "5Y"):
                j = names.index(name)
                cells = (
                    _starred(t.statistic_by_maturity[j], t.p_value_by_maturity[j]) for t in tests
                )
                rows.append([f"{label}, {name}", *cells])
            rows.append([f"{label}, all", *(_starred(t.statistic, t.p_value) for t in tests)])
    table("Diebold-Mariano statistics (Table 3.2)", ["Against", *runs], rows)


def coverage(frame: pd.DataFrame, names: Sequence[str]) -> None:
    designs = [{"alpha": alpha, "dynamics": dynamics} for alpha in ALPHAS for dynamics in DYNAMICS]
    header = ["", *(f"{1 - alpha:.0%} {dynamics}" for alpha in ALPHAS for dynamics in DYNAMICS)]
    runs = {
        band: [_run(frame, band=band, **design).horizons for design in designs]
        for band in ("chi_squared", "simulated")
    }
    pointwise = [horizons[0].pointwise for horizons in runs["simulated"]]
    rows = [
        [
            name,
            *(
                _covered(
                    b.coverage_by_maturity[j],
                    b.width_by_maturity[j],
                    b.christoffersen.unconditional[j],
                )
                for b in pointwise
            ),
        ]
        for j, name in enumerate(names)
    ]
    table("Pointwise bands, one month ahead (Table 3.3)", header, rows)
    rows = []
    for band, step in (("chi_squared", 0), ("simulated", 0), ("simulated", 1), ("simulated", 2)):
        found = [horizons[step].simultaneous for horizons in runs[band]]
        cells = (_covered(b.coverage, b.width, b.christoffersen.unconditional) for b in found)
        rows.append([f"{band}, h = {runs[band][0][step].horizon}", *cells])
    table("Simultaneous bands (Table 3.4)", header, rows)


def _run(frame: pd.DataFrame, **options: Any) -> YieldBacktest:
    return backtest_yields(frame, first_target="1994-01", **options)


def _starred(statistic: float, p_value: float) -> str:
    return f"{statistic:.2f}{'†' * bool(p_value < 0.05)}"


def _covered(share: float, width: float, p_value: Any) -> str:
    return f"{100 * share:.1f}{'†' * bool(p_value < 0.05)} ({width:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="monthly curves from 1985 to 2007, with columns 3M, 1Y and 5Y")
    frame = pd.read_csv(parser.parse_args().file, index_col=0, parse_dates=True)["1985":"2007"]
    runs = {
        f"{dynamics} {factors}": _run(frame, dynamics=dynamics, factors=factors)
        for dynamics in DYNAMICS
        for factors in (3, 4, 6)
    }
    runs["auto"] = _run(frame, dynamics="auto", factors="auto")
    runs["comb."] = _run(frame, model="combination")
    names = list(frame.columns)
    errors(runs, names)
    comparisons(runs, names)
    coverage(frame, names)


if __name__ == "__main__":
    main()
