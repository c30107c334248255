"""Finding one file's names in another, after people and programs have respelt them. Internal."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

_WHOLE = re.compile(r"0*(\d+?)(?:\.0+)?")
_RUNS = re.compile(r"\d+|[^\W\d_]+")


def _plain(name: str) -> str:
    """Without letter case, the encoding of accents, the X that R puts first, and the spelling of a whole number."""
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    plain = re.sub(r"^x(?=[\d._])", "", plain)
    return whole[1] if (whole := _WHOLE.fullmatch(plain)) else plain


def _with_dots(name: str) -> str:
    """As R's make.names leaves a name."""
    return re.sub(r"[\W_]", ".", _plain(name))


def skeleton(name: str) -> str:
    """Only the runs of letters and digits, so that `S_01` and `s1` agree. A number keeps its sign and its point."""
    plain = _plain(name)
    if re.fullmatch(r"[-+.,\d]*", plain):
        return plain
    return " ".join(_RUNS.findall(re.sub(r"(?<![\d.])0+(?=\d)", "", plain))) or plain


def _unique(names: Iterable[str], spelling: Callable[[str], str]) -> dict[str, str]:
    """The names by their spelling, without those that it would confuse."""
    found = defaultdict(list)
    for name in names:
        found[spelling(name)].append(name)
    return {spelt: own[0] for spelt, own in found.items() if len(own) == 1}


def match_names(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The known name that each of `names` stands for, if any. Two names of one file never become the same."""
    names, known = set(names) - {""}, set(known) - {""}
    matches = {name: name for name in names & known}
    for spelling in (_plain, _with_dots, skeleton):
        if len(matches) < min(len(names), len(known)):
            theirs, taken = _unique(known, spelling), set(matches.values())
            found = {name: theirs.get(spelt) for spelt, name in _unique(names, spelling).items()}
            matches = {name: match for name, match in found.items() if match and match not in taken} | matches
    return matches


def match_parts(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """The known name inside each of `names`, as `S1` is in `bam/S1.sorted.bam`; nothing unless each has its own."""
    inner, matches = _unique((name for name in known if re.search(r"[^\W\d_]", name)), skeleton), {}
    for name in names:
        runs = skeleton(name).split()[-30:]
        parts = {" ".join(runs[start:stop]) for stop in range(len(runs) + 1) for start in range(stop)} & inner.keys()
        longest = max(parts, key=len, default="")
        if not parts or any(f" {part} " not in f" {longest} " for part in parts):
            return {}
        matches[name] = inner[longest]
    return matches if len(set(matches.values())) == len(matches) else {}


def respelt(matches: dict[str, str]) -> str:
    """One of the matches that are not exact, for a note; empty if all are."""
    return min((f"{name!r} as {match!r}" for name, match in matches.items() if name != match), default="")
