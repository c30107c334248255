"""Speed, as ratios within one run on one core: `envs/run python tests/benchmarks/speed.py [PART...]`."""

import argparse
import shutil
import subprocess
import time
from collections import defaultdict
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from lrs.analysis.diagnostics import diagnose
from lrs.core.settings import Settings
from lrs.core.warm import compile_kernels
from lrs.fitting.api import fit_checked
from lrs_study.config.schema import load_study
from lrs_study.simulation.simulate import draw_truth

BDGRAPH = """
suppressMessages(library(BDgraph))
y <- as.matrix(read.table(file("stdin")))
cat(system.time(bdgraph(y, iter = 2000, cores = 1, verbose = FALSE))[["user.self"]] / 2000)
"""


def model_rows(scenario, q, n):
    """Rows from one of the paper's models, at any size."""
    rng = np.random.default_rng(2024)
    study = load_study({"scenarios": {scenario: {"q": q, "n": n}}})
    recipe = next(cell.recipe for cell in study.cells if cell.scenario == scenario)
    return rng.normal(size=(n, q)) @ np.linalg.cholesky(draw_truth(recipe, q, rng).covariance).T


def product_seconds(count=200):
    """One float64 200 x 200 matrix product, with its operands in the cache."""
    left, right, out = np.random.default_rng(0).normal(size=(3, 200, 200))
    np.matmul(left, right, out=out)
    begun = time.process_time()
    for _ in range(count):
        np.matmul(left, right, out=out)
    return (time.process_time() - begun) / count


def timed_fit(rows, method, seed=0, **settings):
    """The fit, its CPU seconds, and the mean seconds of an iteration after burn-in."""
    settings, times = Settings(center=False, standardize=False, **settings), [time.process_time()]
    fit = fit_checked(rows, method, settings, seed, lambda share: times.append(time.process_time()))
    return fit, time.process_time() - times[0], np.diff(times[-settings.draws :]).mean()


def iteration_cost(rows, **settings):
    """An iteration of `bayes` in seconds and in products, which are timed between iterations since speed drifts."""
    ends, resumed, products = [], [], []

    def between(share):
        ends.append(time.process_time())
        if len(ends) % 20 == 0:
            products.append(product_seconds(20))
        resumed.append(time.process_time())

    settings = Settings(center=False, standardize=False, burn_in=200, draws=800, **settings)
    fit_checked(rows, "bayes", settings, 0, between)
    seconds = np.mean(np.subtract(ends[1:], resumed[:-1])[settings.burn_in :])
    return seconds, seconds / np.mean(products)


def iteration():
    for moves in ("auto", "free"):
        seconds, products = iteration_cost(model_rows("model3", 200, 50), rank_moves=moves)
        print(f"bayes, q = 200, {moves} rank moves: {seconds * 1e3:.2f} ms = {products:.1f} products")


def lorec():
    seconds = timed_fit(model_rows("model3", 200, 50), "lorec")[1]
    print(f"lorec with cross-validation, q = 200: {seconds:.2f} s = {seconds / product_seconds():,.0f} matrix products")


def graphs():
    for scenario, method in (("model6", "bayes-glasso"), ("model4", "bayes-hiw")):
        rows = model_rows(scenario, 30, 100)
        seconds = timed_fit(rows, method, burn_in=500, draws=4000, rank_moves="free")[2]
        comparison = "BDgraph is not installed"
        if shutil.which("Rscript"):
            table = "\n".join(" ".join(map(str, row)) for row in rows)
            run = subprocess.run(["Rscript", "-e", BDGRAPH], input=table, text=True, capture_output=True, check=False)
            if run.returncode == 0:
                peer = float(run.stdout.split()[-1])
                comparison = f"{seconds / peer:.2f} of BDgraph's {peer * 1e3:.2f} ms"
        print(f"{method}, q = 30: {seconds * 1e3:.3f} ms; {comparison}")


def kernels():
    """Both run as long, since a short chain overstates its effective size, and by turns, since speed drifts."""
    rows, seconds, traces = model_rows("model3", 50, 50), defaultdict(float), defaultdict(list)
    for seed, kernel in product(range(4), ("column", "elementwise")):
        fit, _, pace = timed_fit(rows, "bayes", seed, burn_in=500, draws=10_000, kernel=kernel)
        seconds[kernel] += pace * 10_000
        traces[kernel].append(fit.traces)
    print(f"an element-wise iteration, q = 50: {seconds['elementwise'] / seconds['column']:.1f} column iterations")
    rates = {}
    for kernel, chains in traces.items():
        pooled = {name: np.vstack([chain[name] for chain in chains]) for name in chains[0]}
        rates[kernel] = {name: found["ess"] / seconds[kernel] for name, found in diagnose(pooled).items()}
    for name, rate in rates["column"].items():
        ratio = rate / rates["elementwise"][name]
        print(f"effective samples a second of {name}: {rate:.0f}, {ratio:.1f} times the element-wise kernel's")


def printed():
    """The cost of an iteration of the paper's own steps, and how it grows with q."""
    for kernel in ("elementwise", "printed"):
        half, whole = (iteration_cost(model_rows("model3", q, 50), kernel=kernel)[1] for q in (100, 200))
        print(f"bayes, q = 200, {kernel} kernel: {whole:.1f} products, {whole / half:.1f} times the cost at q = 100")


def adaptive():
    rows = model_rows("model3", 100, 50)
    bayes, ours = (timed_fit(rows, method, burn_in=1_500, draws=3_000)[1] for method in ("bayes", "adaptive"))
    print(f"adaptive, q = 100: {ours / bayes:.1f} bayes fits")


def missing():
    """An iteration with a fifth of the values missing, against one on the same rows when whole."""
    for q, n in ((50, 50), (200, 50), (50, 2_000)):
        rows = model_rows("model3", q, n)
        hidden = np.where(np.random.default_rng(0).random(rows.shape) < 0.2, np.nan, rows)
        settings = {"burn_in": 50, "draws": 300, "start_rank": 3, "missing": "model"}
        whole, incomplete = (timed_fit(data, "bayes", **settings)[2] for data in (rows, hidden))
        print(f"bayes with missing values, q = {q}, n = {n:,}: {incomplete / whole:.1f} iterations without")


def chosen_parts(description, *parts):
    """Those of `parts` that the command line names, or else all."""
    parts = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"no part is named {min(unknown)!r}; there are {', '.join(parts)}")
    return [parts[name] for name in names]


if __name__ == "__main__":
    chosen = chosen_parts(__doc__, iteration, lorec, graphs, kernels, printed, adaptive, missing)
    compile_kernels()
    with threadpool_limits(1):
        for part in chosen:
            part()
