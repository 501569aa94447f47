"""Tests of several outcomes at once, by ranks, with missing values (He et al. 2017).

Every function takes `y` `(n, p)` with NaN where a value is missing, and `arm` `(n,)` positions from 0. `stratum`
`(n,)` holds integer codes. Results do not depend on the order of the rows.
"""

from trialmi.stats.ranks.cells import Cell, cell_table
from trialmi.stats.ranks.chisquare import weighted_chisquare_tail
from trialmi.stats.ranks.complete import WilksTest, standard_test, wilks_test
from trialmi.stats.ranks.extended import ExtendedTest, extended_test
from trialmi.stats.ranks.outcomes import OutcomeTest, hochberg, outcome_tests
from trialmi.stats.ranks.permutation import Permutation, Progress, RankTest
from trialmi.stats.ranks.scores import LeftOut, Reason

__all__ = [
    "Cell",
    "ExtendedTest",
    "LeftOut",
    "OutcomeTest",
    "Permutation",
    "Progress",
    "RankTest",
    "Reason",
    "WilksTest",
    "cell_table",
    "extended_test",
    "hochberg",
    "outcome_tests",
    "standard_test",
    "weighted_chisquare_tail",
    "wilks_test",
]
