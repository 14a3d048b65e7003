"""Pictures, as matplotlib figures. They need the `plot` extra.

To save one as well, give the path of a .png, .svg or .pdf file as the first argument.
"""

from pytracker.plot.designs import accuracy_map, paper_example, rate_against_noise, survey
from pytracker.plot.tracks import comparison, track

__all__ = ["accuracy_map", "comparison", "paper_example", "rate_against_noise", "survey", "track"]
