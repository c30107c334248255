"""Where the workflow's own files are: in the package when it was installed from a wheel, beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent.parent
SCRIPTS = ROOT / "workflow/scripts"
PUBLISHED_TABLES = ROOT / "workflow/resources/paper_tables.csv"

# Relative to the working directory.
REFERENCE = Path("results/reference")
STATE = Path(".snakemake/lrs")
STATE_MARKER = STATE / "records"  # holds an ID, which changes if .snakemake is lost
LINKS = STATE / "links"


def resolve_link(path: str) -> Path:
    """Return the path that config gave for a rule's input `path`, which may be a link from `escape_path`."""
    return Path(path).readlink() if Path(path).is_relative_to(LINKS) else Path(path)
