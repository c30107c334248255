"""Constants of the paper's tables, and the criterion by which a reproduced value agrees with a published one."""

PAPER_REPLICATES = 20
MODELS = {f"model{number}": number for number in range(1, 7)}
TABLE_1_MODELS = ("model1", "model2", "model3")
TABLE_3_MODELS = ("model4", "model5", "model6")
VALUE_KEYS = ["model", "q", "n", "estimator", "metric"]  # what tells one printed number from another
AS_TABULATED = "as-tabulated"  # the study whose D is what the paper's Sample rows imply
RESCALED_CELLS = ((1, 50), (1, 100), (1, 200), (3, 100), (3, 200))  # the model and q of its cells

# An exact reproduction would put about one of the 150 numbers beyond three errors, and eight beyond two.
MAX_Z = 3
AGREES, DIFFERS, NOT_COMPARABLE = "agrees", "differs", "not comparable"
