"""The faults found in the thesis, and the cells that are plain misprints."""

from collections.abc import Callable

from vsim.papers.cells import Cell, Erratum, corrected
from vsim.papers.figures import Figure

DROPPED_SUM = Erratum(
    "The spectral and overlapping biases lose most of one sum",
    "In eq. 3.18 the sum from r = s + 1 to n - s - 1 was replaced by its last term, as happens "
    "when a loop assigns instead of adding. At n = 4 that sum has one term, and the spectral "
    "figures are right. The overlapping figures also rest on the approximation of eq. 3.21. "
    "Each cell listed comes out when that slip is repeated.",
)
OVERLAPPING_DF = Erratum(
    "Overlapping batch means use other degrees of freedom than those stated",
    "The text gives 1.5 (b - 1) with b = n / m. Each cell listed disagrees under that rule and "
    "agrees under 1.5 (b - 1) (1 + (b - 1)^(-0.5 - 0.6 b)), which is obm(df='refined').",
)
ROUNDED_CORRELATIONS = Erratum(
    "The second AR(2) has its autocorrelations rounded to four decimals",
    "They swing widely and nearly cancel, so rounding them moves the biases of table 6.2 in the "
    "third decimal. Each cell listed comes out from the rounded ones, with the slip of eq. 3.18 "
    "where that applies.",
)
SHIFTED_COLUMN = Erratum(
    "Two columns have figures that belong a row further down",
    "In table 6.4, the combined method on the first AR(2) at n = 128 and 256 agrees with ours at "
    "256 and 512. In table 4.1, the spectral method at 0.963 with windows of 256 and 512 has the "
    "coverages of 512 and 1,024, and the column then ends early.",
)
LAST_WINDOW = Erratum(
    "The sweep of table 7.2 lacks its widest window",
    "For M/M/1 at 0.9 and n = 64, the best coverage and half-lengths are those of window 62. "
    "Window 63 is the best in over 99% of our repeats. Each cell listed agrees with a sweep that "
    "stops at n - 2.",
)
MISPRINTED_WINDOW = Erratum(
    "Table 7.4 prints the window 62 for 59",
    "For M/M/1 at 0.9, window 62 gives intervals 1.8 times as long as those that it should match, "
    "and covers more often than he reports. His coverage is that of window 59, which he "
    "gives for three other processes.",
)
TRANSPOSED = Erratum(
    "Table 4.1 has .8942 for .8492",
    "Two digits are exchanged: the printed coverage exceeds that of batches twice and four times "
    "as large, and eq. 4.3 gives .8491.",
)
MEAN_DELAY = Erratum(
    "Table 5.1 gives the mean delay at 0.95 for that at 0.9",
    "The formula of section 4.3.2, rho^2 / (1 - rho), gives 8.1 at 0.9 and 18.05 at 0.95.",
)
SWAPPED_COLUMNS = Erratum(
    "Five rows of table 4.4 have the area and combined columns swapped",
    "The text beside the table says that the area method needs three times the batch size of "
    "batch means and the combined method twice. These rows have it the other way round, and each "
    "cell listed agrees once the two are exchanged.",
)
WRONG_TOLERANCE = Erratum(
    "A row of table 4.4 is labelled .01 for .10",
    "M/M/1 at 0.5 has two rows labelled .01. The first agrees with e = .10.",
)
NO_WARM_UP = Erratum(
    "The interactive computer's series still hold their warm-up",
    "Table 5.2 says that 3,001 waits were dropped. The short runs cover far less often than "
    "steady-state series do, and each cell listed agrees with series that start empty and lose "
    "nothing (for overlapping batch means, under the degrees of freedom that he used).",
)
SKIPPED_WAITS = Erratum(
    "A quarter of the steelworks' waits for the crane are left over from earlier runs",
    "The listing advances the index of the waits when a torpedo arrives (procedure B2) as well as "
    "when one is recorded (C3), and never clears the array. The skipped places hold zeros in the "
    "first replication and older waits in the rest, which is why the centres in table 7.9 run "
    "79.9, 100.8, 104.9. Each cell listed agrees when the fault is repeated.",
)
PADDED_MEAN = Erratum(
    "The interactive computer's mean wait is right to two decimals only",
    "Table 5.1 prints 3.770. Mean value analysis of the network gives 3.7678.",
)
MISPRINT = Erratum(
    "Misprints that other figures of the thesis contradict",
    "In tables 3.1 and 6.2, a parameter is not the one whose bias is printed beside it. Table 6.4 "
    "prints a mean in the place of the variance that table 6.3 has. Table 7.6 repeats a 90% mean "
    "at 95%, and has the 95% mean in the place of the variance. Table 7.8 prints a 90% variance as "
    "a 95% mean. Table 4.4 has a batch size of 113 beside 248 and 372, which should be twice and "
    "three times as large. The figure that its neighbours imply agrees with ours in each case.",
)

#: What the thesis implies elsewhere, by table and label.
_INTENDED = {
    ("3.1", "process=ar1_0.4074 n=8 method=obm parameter"): "6",
    ("3.1", "process=ar1_0.4074 n=32 method=obm parameter"): "16",
    ("3.1", "process=ar1_-0.4074 n=128 method=spectral parameter"): "14",
    ("4.4", "process=ar2_0.99 e=0.1 nobm"): "124",
    ("6.2", "process=ar1_0.4074 n=512 c=2 method=obm parameter"): "94",  # as in table 3.1
    ("6.2", "process=ar2_0.75 n=512 c=2 method=area_nobm parameter"): "256",
    ("6.4", "process=mm1_0.8 n=128 method=area_nobm var_half_length"): "59.893",
    ("7.6", "process=inventory level=0.95 n=512 method=spectral mean_half_length"): "1.542",
    # The 90% variance, .044, times (1.542 / 1.278)^2
    ("7.6", "process=inventory level=0.95 n=512 method=spectral var_half_length"): ".064",
    # The 90% mean, 6.943, times the ratio of the t quantiles, 12.706 / 6.314
    ("7.8", "process=time_shared level=0.95 n=256 method=nobm ideal_mean"): "13.97",
}


def with_misprints(figure: Figure, compare: Callable[[Figure], Cell]) -> Cell:
    """Compare a figure, and check a listed misprint by comparing what was intended."""
    cell = compare(figure)
    if (figure.table, figure.label) not in _INTENDED:
        return cell
    intended = compare(corrected(figure, _INTENDED[figure.table, figure.label]))
    return cell.explained_by(MISPRINT, intended.check or intended)


def best_explained(erratum: Erratum, cell: Cell, with_mistake: Cell) -> Cell:
    """Offer `erratum`, checked by a comparison that repeats it, unless `cell` has a better one."""
    check = with_mistake.check or with_mistake
    if cell.check and abs(cell.check.distance) <= abs(check.distance):
        return cell
    return cell.explained_by(erratum, check)
