"""The title and caption of each table and figure, for its files and for the report.

They contain no names from config and no results. `tables/caveats.py` computes the sentences that depend on results.
"""

from lrs_study.paper import MAX_Z

_MEANS_WITH_SD = "Means over replicates, with standard deviations in parentheses."
_MEANS_WITH_MCSE = "Means over replicates, with Monte Carlo errors in parentheses."
_START_RANK_CAVEAT = "A Bayesian rank can depend on where its chain starts, which is chosen from the data."

CAPTIONS = {
    "metrics": (
        "Metrics of every fit, and their summary",
        "metrics.csv has a row for each replicate and estimator. summary.csv has the mean, standard deviation and "
        "Monte Carlo error of every metric in every cell.",
    ),
    "table1": (
        "Table 1. Losses on Models 1-3",
        f"Norms of the estimate less the true covariance; the L1 norm is the largest absolute column sum. "
        f"{_MEANS_WITH_SD}",
    ),
    "table2": (
        "Table 2. Rank and support on Models 1-3",
        f"FN and FP count the unordered pairs that are missed and that are wrongly selected. "
        f"{_MEANS_WITH_SD} {_START_RANK_CAVEAT}",
    ),
    "table3": (
        "Table 3. Factors and graphs on Models 4-6",
        "FN and FP count the edges that are missed and that are wrongly selected. The paper fits Models 4 and 5 under "
        f"the HIW prior and Model 6 under the lasso prior. The graph of Model 6 is our choice. {_MEANS_WITH_SD} "
        f"{_START_RANK_CAVEAT}",
    ),
    "scenarios": (
        "Every scenario",
        "FN and FP count pairs, in the scenario's graph if it names one, and else in the matrix that the estimator "
        "makes sparse. FDP is the share of the selected pairs that are false. Coverage is that of 95% intervals for "
        f"the entries of Sigma. {_MEANS_WITH_MCSE} {_START_RANK_CAVEAT}",
    ),
    "paired": (
        "Paired differences",
        "Each estimator's metric less that of the baseline, which is the first estimator of its scenario. Means over "
        "the replicates that both finished, with the Monte Carlo errors of the differences in parentheses. A "
        "difference of over two errors is in bold.",
    ),
    "losses": ("Losses in every scenario", "Means over replicates, with whiskers of two Monte Carlo errors."),
    "sweep": (
        "A sweep",
        "Each metric against the first swept key: means over replicates, with bands of two Monte Carlo errors. The "
        "values of a sweep share their random numbers, so the errors of neighbouring points are not independent. "
        "A grey bar is the true rank.",
    ),
    "sweeps": (
        "The sweeps side by side",
        "The top row is each estimator's mean Frobenius loss over the least at that point, paired by replicate. Where "
        "outliers are swept it is the loss of the correlations. The grey bar is the true rank. Bands are two Monte "
        "Carlo errors wide on each side.",
    ),
    "figure1": (
        "Figure 1. Covariance of the CEU genes",
        "Absolute values of the sample, Bayesian and LOREC estimates, on one colour scale.",
    ),
    "figure2": (
        "Figure 2. Loadings on the CEU genes",
        "The loadings of each Bayesian factor against those of LOREC's leading factor, all on one scale, and the "
        "variance that each factor carries. A factor's sign is arbitrary.",
    ),
    "figure3": ("Figure 3. Support of S on the CEU genes", "The pairs that the Bayesian estimate and LOREC select."),
    "figure4": (
        "Figure 4. The residual graph of Model 6",
        "The paper's drawing is not available, so this graph is our choice.",
    ),
    "figure5": (
        "Figure 5. Residual graphs of the ER pathway",
        "(a, b) The graphs under the HIW and lasso priors. (c, d) The edges that each prior selects in over half of "
        "the data sets simulated from the fit named by refit_from, which is the lasso fit by default. Selected edges "
        "are framed. A number is an edge's posterior probability, or its share of those data sets, in percent. "
        f"{_START_RANK_CAVEAT}",
    ),
    "comparison": (
        "The paper's numbers beside ours",
        "Monte Carlo errors are in parentheses. z is ours less the paper's, beyond its rounding, over the standard "
        f"error of that difference; percentages use the pooled binomial error. A number agrees if z is within "
        f"{MAX_Z} of zero. {_START_RANK_CAVEAT}",
    ),
    "readings": (
        "What the chosen readings explain",
        "A reading is a guess at something that the paper left unsaid, or that its code did otherwise. Each was chosen "
        "on the fitted cells, before the test cells were run. The counts are of the paper's numbers. A number is "
        "mended if it differs by default, with D as tabulated, and agrees under the reading, and broken if the reverse "
        "holds. A reading that fits is a possible cause, not a proved one.",
    ),
    "readings_tried": (
        "Every reading that was tried",
        "Results on the fitted cells, with the paper's below them. A star marks a number that differs from the "
        f"paper's by over {MAX_Z} errors. The counts and sums cover the losses and ranks as well as FN and FP.",
    ),
    "printed_kernel": (
        "The printed sampler beside ours",
        "Both samplers fit the same data sets, with D as tabulated and chains of the paper's length, so their "
        "differences are paired. The odds are the prior odds of a pair; the paper's are 1.",
    ),
    "standings": (
        "How far each of our samplers is behind the best",
        "Paired standard errors are in parentheses. Loss is the Frobenius loss of the covariance or, with outliers, of "
        "the correlations. Density is the log density of one held-out value. Portfolio is the held-out variance of the "
        "minimum-variance portfolio. The best rival is the best of those that are not our samplers.",
    ),
    "long_chains": (
        "Published fits, and longer ones",
        "Each pair of numbers is from the same data: first as published, then with more draws. "
        "R-hat is the largest, and the effective sample size (ESS) the least, among a fit's scalar traces.",
    ),
    "closed_form": (
        "The Sample rows against their closed form",
        "The root mean square of the sample covariance's Frobenius loss. For Gaussian rows of known mean its square "
        "has expectation (tr(Sigma)^2 + tr(Sigma^2)) / n. Monte Carlo errors are in parentheses, and z counts them.",
    ),
    "claims": (
        "Claims in the paper's text",
        "An ordering agrees if it holds for the means in every cell, a rank if it is equal, and a correlation if it is "
        f"within 0.05. A graph is too sparse if it has fewer edges than the truth, by over {MAX_Z} errors.",
    ),
    "diagnostics": (
        "Diagnostics of the chains",
        "For each fit, the largest rank-normalised split R-hat and the least bulk effective sample size (ESS) among "
        "the log-likelihood, lambda and the leading eigenvalue of L. A fit whose rank stayed fixed says nothing about "
        "the probability of other ranks. An acceptance rate is the mean over the fits that made that move. The CSV "
        "file has a row for each fit, with its warnings.",
    ),
    "traces": (
        "Traces on real data",
        "Each scalar trace after burn-in, with a colour for each chain. A long trace is thinned evenly, except that of "
        "the rank. The dark line is the mean so far, and the histogram has all the draws.",
    ),
    "start_rank": (
        "Final rank against start rank",
        "Chains on the same data, started at a set rank or at the one that the estimator chooses from the data. "
        "A chain's final rank is its most frequent one after burn-in. "
        "Free rank moves are not kept to the mode around that start.",
    ),
    "held_out": (
        "Held-out log densities",
        "Cross-validated Gaussian log densities, on the same folds for all estimators. Standard errors, in "
        "parentheses, treat the rows as independent. An estimate that is not positive definite scores -inf.",
    ),
    "split_scores": ("Scores on every split", "A row for each data set, number of training rows, estimator and split."),
    "splits": (
        "Estimators on splits of real data",
        "Each fit has n training rows and q variables, and is scored on other rows. The log density is Gaussian, of "
        "values standardised by the training rows, and is given for one observed value; higher is better. An estimate "
        "that is not positive definite scores -inf. Standard errors, in parentheses, are over the splits. Splits share "
        "rows, so the errors describe this data set and understate those for a new one.",
    ),
    "model_choice": (
        "Choice among the Bayesian models",
        "Higher is better. In parentheses are the standard error over rows and the Monte Carlo error of the marginal "
        "likelihood, which is absent where it was not computed.",
    ),
    "networks": (
        "Estimated networks against known ones",
        "Average precision and AUROC judge the ranking of all pairs, and the other columns the selected pairs. A list "
        "of known pairs is seldom complete, so FDP, the share of the selected pairs that are not known, overstates the "
        "false share. With several draws of hidden factors the numbers are means, and the Monte Carlo error is in "
        "parentheses.",
    ),
    "precision_recall": (
        "Precision against recall",
        "The share of true pairs among the highest ranked, against the share of all true pairs that these include. "
        "Means over the replicates. All estimators of a panel are scored against one truth.",
    ),
    "calibration": (
        "Calibration of the probabilities of pairs",
        "The pairs of all replicates in ten bins of their probability, of which those with at least ten pairs are "
        "drawn. True probabilities lie on the diagonal. Only estimators that give probabilities are shown.",
    ),
    "cost": (
        "The cost of the fits",
        "CPU seconds of one fit, with their Monte Carlo error in parentheses. Start-up, which is importing and "
        "compiling, is counted apart; an estimator in R has R's start-up in its fit, and R's memory is not measured.",
    ),
    "fit": ("A fit to a data set", "The estimated correlations, the selected pairs and the loadings."),
}
