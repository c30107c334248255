"""Show that the tests have power: put known faults, one at a time, into a scratch copy of lrs, and see a test fail.

Usage: envs/run python tests/paper/power.py [FAULT...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Fault(NamedTuple):
    file: str
    right: str
    wrong: str
    test: str

    def apply(self, root):
        """The text of the file with the fault in it."""
        source = (root / self.file).read_text()
        if source.count(self.right) != 1:
            raise LookupError(f"{self.file} must have {self.right!r} exactly once; update tests/paper/power.py")
        return source.replace(self.right, self.wrong)


_PRESENT = "        present = chordal.has_edge(graph, u, v)\n"
_REDRAW = """\
        while not (chordal.can_delete(graph, u, v, work) if present else chordal.can_add(graph, u, v, work)):
            u, v = below(stream, q), below(stream, q - 1)
            v += v >= u
            present = chordal.has_edge(graph, u, v)
"""
FAULTS = {
    "printed-sign": Fault(
        "lrs/paper/moves/factors.py",
        "+ 0.5 * explained",
        "- 0.5 * explained",
        "paper/test_joint.py::test_the_papers_chains[covariance-3]",
    ),
    "upside-down-ratio": Fault(
        "lrs/paper/moves/graph.py",
        "(-log_odds if present else log_odds)",
        "(log_odds if present else -log_odds)",
        "paper/test_joint.py::test_the_papers_chains[hiw-3]",
    ),
    "redraw-until-decomposable": Fault(
        "lrs/paper/moves/graph.py",
        _PRESENT,
        _PRESENT + _REDRAW,
        "paper/test_exact.py::test_hiw_visits_graphs_as_often_as_it_should",
    ),
    "gig-order": Fault(
        "lrs/paper/moves/sweep.py",
        "gig(stream, 1.0 - 0.5 * n,",
        "gig(stream, 0.5 - 0.5 * n,",
        "paper/test_joint.py::test_the_papers_chains[covariance-11]",
    ),
    "unswapped-counts": Fault(
        "lrs/printed/moves.py",
        "a_pi + positive, b_pi + len(active) - positive",
        "a_pi + len(active) - positive, b_pi + positive",
        "paper/test_joint.py::test_the_printed_sampler[covariance-11]",
    ),
    "ratio-without-weights": Fault(
        "lrs/printed/histogram.py",
        "weight_ratio * math.exp(log_ratio)",
        "math.exp(log_ratio)",
        "printed/test_histogram.py::test_the_step_keeps_the_law_of_an_entry",
    ),
    "weights-set-to-mean-one": Fault(
        "lrs/cholesky/chain.py",
        "multiple = self.random.generator.standard_gamma(shape) / rate",
        "multiple = 1 / rows.weights.mean()",
        "cholesky/test_posterior.py::test_the_chain_keeps_the_joint_distribution[True-400]",
    ),
    "no-occam-factor": Fault(
        "lrs/cholesky/parents.py",
        "u * math.sqrt(slab * s) <",
        "u <",
        "cholesky/test_posterior.py::test_the_chain_keeps_the_joint_distribution[True-400]",
    ),
    "no-remainder": Fault(
        "lrs/latent/sweep.py",
        "accepted = math.log(uniform(stream)) < log_ratio",
        "accepted = math.log(uniform(stream)) < 1.0",
        "latent/test_joint.py::test_the_chain_keeps_the_joint_distribution[2-1-move_columns]",
    ),
    "no-unseen-scores": Fault(
        "lrs/latent/scores.py",
        "scores.T @ scores + unseen.T @ unseen",
        "scores.T @ scores",
        "latent/test_joint.py::test_the_chain_keeps_the_joint_distribution[1-12-step]",
    ),
    "triangles-at-one-end": Fault(
        "lrs/latent/edges.py",
        "bonus * compute_added_closure(state.common, graph.components, j, i)",
        "bonus * compute_added_closure(state.common, graph.components, j, i) * 2 / 3",
        "latent/test_graph_prior.py::test_without_data_the_edges_follow_their_prior",
    ),
    "unscaled-probabilities": Fault(
        "lrs/latent/edges.py",
        " / (bound if bound < 1.0 else 1.0)",
        "",
        "latent/test_exact.py::test_a_small_chain_reaches_the_posterior[1-8]",
    ),
    "unchanged-members": Fault(
        "lrs/latent/memberships.py",
        "log_odds + size * math.log(new / old) - 0.5 * misfit / prior.variation**2",
        "log_odds + size * math.log(new / old)",
        "latent/test_local_prior.py::test_without_data_the_memberships_follow_their_prior",
    ),
    "no-count-penalty": Fault(
        "lrs/latent/memberships.py",
        "if old_kind != new_kind:",
        "if old_kind > new_kind:",
        "latent/test_local_prior.py::test_without_data_the_memberships_follow_their_prior",
    ),
    "inverted-swap": Fault(
        "lrs/latent/swaps.py",
        "math.exp(-log_odds)",
        "math.exp(log_odds)",
        "latent/test_local_prior.py::test_without_data_the_memberships_follow_their_prior",
    ),
    "no-common-determinant": Fault(
        "lrs/latent/common_factor.py",
        "q * math.log(mean / proposal) - ",
        "-",
        "latent/test_joint.py::test_the_chain_keeps_the_joint_distribution[1-3-step]",
    ),
}


def is_caught(name):
    """Run the fault's test on a faulty copy. Only a failed statistic counts; a crash does not."""
    fault = FAULTS[name]
    with tempfile.TemporaryDirectory(prefix="lrs-power-") as folder:
        scratch = Path(folder)
        for part in ("lrs", "tests"):
            shutil.copytree(ROOT / part, scratch / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", scratch)
        (scratch / fault.file).write_text(fault.apply(scratch))
        run = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "--tb=short", "--color=no", f"tests/{fault.test}"],
            cwd=scratch,
            env=os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": folder},
            capture_output=True,
            text=True,
        )
    if statistic := re.search(r"AssertionError: (z = -?\d.*)", run.stdout):
        print(f"{name}: caught by {fault.test}, {statistic[1]}", flush=True)
    else:
        print(f"{name}: NOT CAUGHT by {fault.test}\n{run.stdout}{run.stderr}", flush=True)
    return statistic is not None


if __name__ == "__main__":
    names = sys.argv[1:] or list(FAULTS)
    if not set(names) <= set(FAULTS):
        sys.exit(f"{__doc__}The faults are {', '.join(FAULTS)}.")
    missed = [name for name in names if not is_caught(name)]
    sys.exit(1 if missed else 0)
