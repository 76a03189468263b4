"""Says when the shortest regime that a search allows keeps it from the best date."""

import math

from scipy.special import chdtri

from breakline.breaks.partition import Cuts
from breakline.breaks.regression import Regression
from breakline.breaks.scores import regime_residuals
from breakline.breaks.splits import best_split, growing_rss, split_rss
from breakline.long_run import pooled_root

# A regime of fewer rows is more likely an outlier.
_SHORTEST_REGIME = 5
# A likelihood ratio of about 4.
_BETTER = 2.7


def trimming_warnings(
    regression: Regression, cuts: Cuts, shortest: int, option: str
) -> tuple[str, ...]:
    """Re-dates each break between its neighbours without the trimming, or seeks a first one."""
    y, design = regression.y, regression.design
    rows, size = design.shape
    least = max(_SHORTEST_REGIME, size + 2)
    if shortest <= least:
        return ()
    edges = [0, *cuts, rows]
    spans = zip(edges, cuts, edges[2:], strict=False) if cuts else [(0, 0, rows)]
    warnings = []
    for first, cut, end in spans:
        part = y[first:end], design[first:end]
        rss = split_rss(*part)
        best = best_split(rss, least)
        length = min(best, end - first - best)
        if length >= shortest:
            continue
        errors = regime_residuals(part[0], part[1][:, 1:], (best,))
        root = max(pooled_root(errors), 0)
        noise = max(float(errors @ errors) / len(errors), 1e-20)
        if cut:
            matters = rss[cut - first - 1] - rss[best - 1] > _BETTER * noise
        else:
            by_chance = noise * (1 + root) / (1 - root) * chdtri(size, 0.05 / rows)
            matters = growing_rss(*part)[-1] - rss[best - 1] > by_chance
        if matters:
            rival = f"better than the one at observation {cut + 1}" if cut else "well"
            remedy = f"Set min_segment to {length} or less"
            if option == "trim" and length >= rows / 100:
                remedy = f"Set trim to {math.floor(100 * length / rows) / 100:g} or less"
            elif option == "trim":
                remedy = f"Run breakpoints with a min_segment of {length}"
            warnings.append(
                f"A break at observation {first + best + 1} fits {rival}, but the trimming "
                f"excludes it: it leaves a regime of only {length} observations. {remedy} "
                "to allow it."
            )
    return tuple(warnings)
