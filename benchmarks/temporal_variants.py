"""The two experiments of section 5.2.5 of the thesis, with the optimal methods beside its variants.

python -m benchmarks.temporal_variants {first,second} [--trials N] [--bounded 10] [--plot FILE]
"""

import argparse
import itertools
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import machine
from benchmarks.temporal_bound import least_possible_rigidity
from benchmarks.temporal_cases import generated
from rolecall.solver.temporal import STN, decouple, join, weaken

Samples = dict[str, NDArray[np.float64]]
DEFAULT, OPTIMAL = "least-rigid", ("least-rigid", "widest")
STEPS = ("G", "L6", "L18")


@dataclass(frozen=True)
class Experiment:
    title: str
    trials: int
    shape: tuple[int, int, int, int]
    lines: list[list[str]]
    """The variants that the thesis's plot joins. It finds each less rigid than the one before."""
    rankings: list[list[str]]
    """Its other findings, in the same order."""


FIRST = Experiment(
    "Steps and splits (Fig. 5.11)",
    500,
    (2, 15, 400, 800),
    [[step + split for step in STEPS] for split in "BUF"],
    [[step + split for split in "BUF"] for step in STEPS],
)
SECOND = Experiment(
    "Best of K edges (Fig. 5.12)", 200, (2, 20, 1600, 3200), [["L6F", "L6F-K2", "L6F-K4", "L6F-K8"]], []
)


@dataclass(frozen=True)
class Results:
    """By method, one figure a trial. Rigidities are multiples of the network's own."""

    rigidity: Samples
    weakened: Samples
    milliseconds: Samples


def run(experiment: Experiment, trials: int) -> Results:
    methods = [*itertools.chain(*experiment.lines), *OPTIMAL]
    results = Results(*({method: np.zeros(trials) for method in methods} for _ in range(3)))
    decouple(*generated(0, *experiment.shape))  # loads the linear solver
    for seed in range(trials):
        stn, owners = generated(seed, *experiment.shape)
        fewest, before = STN(stn.canonical()), stn.rigidity()
        for method in methods:
            started = time.process_time()
            plans = decouple(stn, owners, method=method, seed=seed, minimal=method in OPTIMAL)
            results.milliseconds[method][seed] = 1000 * (time.process_time() - started)
            results.rigidity[method][seed] = join(fewest, plans).rigidity() / before
            results.weakened[method][seed] = join(fewest, weaken(stn, plans)).rigidity() / before
    return results


def margin(samples: NDArray[np.float64]) -> float:
    """Half the width of the mean's 95% confidence interval."""
    return float(1.96 * samples.std(ddof=1) / np.sqrt(len(samples)))


def interval(samples: NDArray[np.float64]) -> str:
    return f"{samples.mean():.3f} ± {margin(samples):.3f}"


def report(experiment: Experiment, results: Results) -> None:
    print(f"\n{experiment.title}, {len(results.rigidity[DEFAULT])} trials\n")
    print("| Method | Rigidity, after / before | With weakening | CPU ms |\n|---|---|---|---|")
    for method, rigidity in results.rigidity.items():
        milliseconds = interval(results.milliseconds[method])
        print(f"| {method} | {interval(rigidity)} | {interval(results.weakened[method])} | {milliseconds} |")
    print("\n| Less rigid, says the thesis | Than | By | Verdict |\n|---|---|---|---|")
    for ranking in experiment.lines + experiment.rankings:
        for worse, better in itertools.pairwise(ranking):
            gain = results.rigidity[worse] - results.rigidity[better]
            verdict = (
                "no clear difference"
                if abs(gain.mean()) < margin(gain)
                else "holds"
                if gain.mean() > 0
                else "reversed"
            )
            print(f"| {better} | {worse} | {interval(gain)} | {verdict} |")


def report_default(results: Results, bounded: int) -> None:
    print()
    for name, samples in (("L18F", results.rigidity), ("L18F with weakening", results.weakened)):
        ratios = results.rigidity[DEFAULT] / samples["L18F"]
        print(f"{DEFAULT} / {name}: mean {interval(ratios)}, at most {ratios.max():.3f}")
    gaps = []
    for seed, rigidity in enumerate(results.rigidity[DEFAULT][:bounded]):
        stn, owners = generated(seed, *FIRST.shape)
        gaps.append(rigidity * stn.rigidity() / least_possible_rigidity(stn, owners))
    if gaps:
        print(
            f"{DEFAULT} / lower bound, {len(gaps)} trials: mean {np.mean(gaps):.4f}, at most {max(gaps):.4f}"
        )


def plot(experiment: Experiment, results: Results, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    for line in (*experiment.lines, *([method] for method in OPTIMAL)):
        xs, ys = (
            [samples[method] for method in line] for samples in (results.milliseconds, results.rigidity)
        )
        means = np.mean(xs, axis=1), np.mean(ys, axis=1)
        drawn = axes.errorbar(*means, list(map(margin, ys)), list(map(margin, xs)), marker="o", markersize=3)
        for method, x, y in zip(line, *means, strict=True):
            offset = (-4 - 5 * len(method), -8) if method.endswith(("U", "F")) else (3, 3)
            style = {"textcoords": "offset points", "fontsize": 8, "color": drawn[0].get_color()}
            axes.annotate(method, (x, y), offset, **style)
    axes.set(title=experiment.title, xscale="log", yscale="log")
    axes.set(xlabel="CPU time, ms", ylabel="RMS rigidity, after / before")
    axes.margins(0.22, 0.1)
    for axis, marks in ((axes.xaxis, (1, 2, 5)), (axes.yaxis, (1, 1.2, 1.5, 2, 3, 5, 7))):
        axis.set_major_locator(LogLocator(subs=marks))
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=("first", "second"))
    parser.add_argument("--trials", type=int, help="by default, as many as in the thesis")
    parser.add_argument(
        "--bounded", type=int, default=10, help="first trials to compare with the lower bound"
    )
    parser.add_argument("--plot", type=Path, help="the picture to write")
    options = parser.parse_args()
    experiment = FIRST if options.experiment == "first" else SECOND
    print(machine())
    results = run(experiment, options.trials or experiment.trials)
    report(experiment, results)
    if experiment is FIRST:
        report_default(results, options.bounded)
    if options.plot:
        plot(experiment, results, options.plot)


if __name__ == "__main__":
    main()
