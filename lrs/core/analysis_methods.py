"""The methods of a fit that `lrs.analysis` carries out.

Its modules are imported lazily, so a job that only fits neither loads them nor is rerun when they change.
"""

import os
from typing import Any

lazy import pandas as pd
lazy from matplotlib.figure import Figure
lazy from xarray import DataTree

from lrs.core.types import Array
lazy from lrs.analysis import annotated, description, diagnostics, figure, graphml, network, report
lazy from lrs.analysis.local_factors import get_local_factors
lazy from lrs.analysis.modules import modules
lazy from lrs.analysis.rotation import rotated_loadings


class AnalysisMethods:
    """The part of `Fit` that interprets, shows and writes it. The class is internal; its methods are not."""

    traces: dict[str, Array]
    method: str

    def edges(self: Any) -> pd.DataFrame:
        """List the selected pairs, the strongest first.

        Returns
        -------
        pandas.DataFrame
            The columns of `edges.csv`: the two names, the pair's strength, and where the method has them, its 95%
            interval (`lower`, `upper`), its probability (`inclusion`) and its `edge_score`. For most methods the
            probabilities are not calibrated, and `print(fit)` says so.

        Examples
        --------
        >>> import numpy as np
        >>> from lrs.core.fit import undecomposed
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.edges()
          variable_1 variable_2  correlation
        0         V1         V2          0.5
        """
        return network.edges(self)

    def get_local_factors(self: Any) -> pd.DataFrame:
        """List the members of each local factor: a hidden variable that moves three or more variables, but not all.

        Returns
        -------
        pandas.DataFrame
            A row for each `variable` of each `local_factor`, which is numbered from 1. `loading` is the variable's
            correlation with the part of the local factor that the dense factors leave, and `probability` is that of its
            membership. If `in_rank`, the local factor is part of L; otherwise it is part of S, and its pairs are edges.
            The table is empty unless the method is `bayes-latent`, which `auto` takes for up to 200 variables.

        Examples
        --------
        >>> import numpy as np
        >>> from lrs.core.fit import undecomposed
        >>> undecomposed(np.eye(2)).get_local_factors().columns.tolist()
        ['local_factor', 'variable', 'loading', 'probability', 'in_rank']
        """
        return get_local_factors(self)

    def modules(self: Any) -> pd.DataFrame:
        """Split the network into modules: groups of variables that are joined more to each other than to the rest.

        Returns
        -------
        pandas.DataFrame
            A row for each `variable`. Its `module` is numbered from 1 by falling size, and is 0 if it has no edge.
            `degree` counts its edges, and `strength` adds up their absolute strengths.

        Examples
        --------
        >>> import numpy as np
        >>> from lrs.core.fit import undecomposed
        >>> undecomposed(np.array([[1.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]])).modules()
          variable  module  degree  strength
        0       V1       1       1       0.5
        1       V2       1       1       0.5
        2       V3       0       0       0.0
        """
        return modules(self)

    def rotated_loadings(self: Any, method: str = "varimax") -> Array:
        """Rotate the factors, so that each variable loads on few of them.

        Parameters
        ----------
        method
            `"varimax"` keeps the factors uncorrelated. `"oblimin"` lets them correlate, and gives their pattern.

        Returns
        -------
        numpy.ndarray
            q x rank, in standard deviations of each variable, with the strongest factor first.

        Examples
        --------
        >>> import lrs, numpy as np
        >>> loadings = np.array([[0.48, 0.64], [0.36, 0.48], [0.64, -0.48]])
        >>> low_rank = loadings @ loadings.T
        >>> residual = np.diag(1 - np.diag(low_rank))
        >>> fit = lrs.Fit(low_rank + residual, low_rank, residual, 2, loadings, np.zeros((3, 3), dtype=bool))
        >>> fit.rotated_loadings("varimax").round(2) + 0
        array([[0.8, 0. ],
               [0.6, 0. ],
               [0. , 0.8]])
        """
        return rotated_loadings(self, method)

    def effects(self: Any) -> pd.DataFrame:
        """List the effect of each covariate on each variable.

        Returns
        -------
        pandas.DataFrame
            The columns `variable`, `term`, `estimate` and `sd`, in the data's units, or in normal scores with
            `margins="ranks"`. A term such as `batch[b]` compares a level with the category's first. The table is empty
            for a fit without covariates.

        Examples
        --------
        >>> import lrs
        >>> y = [[1.0, 2.0], [3.0, 2.0], [2.0, 5.0], [7.0, 1.0], [5.0, 2.0], [6.0, 3.0]]
        >>> lrs.fit(y, method="sample", covariates={"batch": list("aaabbb")}).effects().round(2)
          variable      term  estimate    sd
        0       V1  batch[b]       4.0  0.82
        1       V2  batch[b]      -1.0  1.15
        """
        return annotated.effects(self)

    def associations(
        self: Any, rows: Any, frame: Any, covariates: Any = None, rotation: str | None = None
    ) -> pd.DataFrame:
        """Find out which of the things that are known about the rows each factor follows.

        Parameters
        ----------
        rows
            As for `scores`.
        frame
            The rows' annotations, as numbers or as text for categories. It is read as `lrs.fit` reads `covariates`.
        covariates
            The rows' covariates, if the fit has any and `frame` does not hold them.
        rotation
            `"varimax"` or `"oblimin"` for the factors of `rotated_loadings`. None is for those of `loadings`.

        Returns
        -------
        pandas.DataFrame
            For each `factor`, counted from 1, and each `annotation`: the share of the variance of the factor's scores
            that the annotation explains (`r_squared`), and the `p_value` of the F test, not corrected for the number
            of tests. Rows that lack the annotation are left out. Both are NaN for a constant, and for an ID.
            For a fit with covariates both are given those covariates: the partial R² and its F test.

        Examples
        --------
        >>> import lrs, numpy as np
        >>> group = np.repeat([0, 1], 20)
        >>> y = 4 * group[:, None] + np.random.default_rng(0).normal(size=(40, 10))
        >>> table = lrs.fit(y, method="poet").associations(y, {"group": group})
        >>> bool(table.r_squared[0] > 0.9)
        True
        """
        return annotated.associations(self, rows, frame, covariates, rotation)

    def report(self: Any, path: str | os.PathLike[str], rows: Any = None, annotations: Any = None) -> None:
        """Write the fit as one HTML page that needs no network: its warnings, factors, modules and edges.

        Parameters
        ----------
        path
            The file to write.
        rows, annotations
            The data, and what is known about each row, covariates included. With the first the page says what was
            missing, and with both it says what each factor follows.

        Examples
        --------
        >>> import tempfile, numpy as np
        >>> from lrs.core.fit import undecomposed
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     undecomposed(np.eye(2)).report(f"{folder}/report.html")
        """
        report.write_report(self, path, rows, annotations)

    def diagnostics(self) -> dict[str, dict[str, float]]:
        """Check a sampler's convergence.

        Returns
        -------
        dict
            For each continuous trace, its rank-normalised split R-hat (`rhat`) and its bulk effective sample size
            (`ess`). It is empty for a method that is not a sampler.

        Examples
        --------
        >>> import numpy as np
        >>> from dataclasses import replace
        >>> from lrs.core.fit import undecomposed
        >>> draws = np.random.default_rng(0).normal(size=(2, 500))
        >>> fit = replace(undecomposed(np.eye(2)), traces={"log_likelihood": draws})
        >>> fit.diagnostics()["log_likelihood"]["rhat"] < 1.05
        True
        """
        return diagnostics.diagnose(self.traces)

    def to_arviz(self) -> DataTree:
        """Hand a sampler's traces to ArviZ.

        Returns
        -------
        xarray.DataTree
            Its group `posterior` has each trace, with the dimensions `chain` and `draw`.

        Examples
        --------
        >>> import numpy as np
        >>> from dataclasses import replace
        >>> from lrs.core.fit import undecomposed
        >>> fit = replace(undecomposed(np.eye(2)), traces={"rank": np.ones((2, 50))})
        >>> dict(fit.to_arviz().posterior.sizes)
        {'chain': 2, 'draw': 50}
        """
        return diagnostics.as_arviz(self.traces, self.method)

    def to_graphml(self: Any, path: str | os.PathLike[str], most: int | None = None) -> None:
        """Write the selected pairs as a GraphML network, which Cytoscape and networkx open.

        Parameters
        ----------
        path
            The file to write. Nodes have the numbers of `modules`, and edges those of `edges`.
        most
            If given, only this many of the strongest pairs are written.

        Examples
        --------
        >>> import numpy as np
        >>> from lrs.core.fit import undecomposed
        >>> import tempfile, networkx
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.to_graphml(f"{folder}/edges.graphml")
        ...     list(networkx.read_graphml(f"{folder}/edges.graphml").edges)
        [('V1', 'V2')]
        """
        graphml.write_graphml(self, path, most)

    def plot(self: Any) -> Figure:
        """Draw the summary figure of `lrs fit`.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. In a script, call its `savefig`.

        Examples
        --------
        >>> import numpy as np
        >>> from lrs.core.fit import undecomposed
        >>> undecomposed(np.eye(2)).plot().axes[0].get_title(loc="left")
        '(a) Correlation'
        """
        return figure.styled_summary_figure(self)

    def __str__(self: Any) -> str:
        return description.as_text(self)

    def _repr_html_(self: Any) -> str:
        return description.as_html(self)
