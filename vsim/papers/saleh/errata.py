"""The faults of the thesis, each with its evidence."""

from vsim.papers.cells import Erratum

DECOMPOSED = Erratum(
    "The steady-state means are a decomposition",
    "Appendices I and III treat each machine as a queue of its own with room for 15 jobs. The "
    "listing has 15 waiting places besides the machine, and blocking. That decomposition gives his "
    "figures, and the Markov chain of the line gives 11.645793 and 17.955058.",
)
BALKED = Erratum(
    "A job that balks is counted as in the system for ever",
    "Subroutine ARIM1 adds each arrival to NUMSYS before it looks at the queue, and does not take "
    "off one that balks. The figure comes out when the jobs that have balked are added to ours.",
)
WRONG_TRUTH = Erratum(
    "Bias is measured from the decomposed mean",
    "The figure comes out with 10.2631 or 14.8333 as the steady-state mean, and with the jobs that "
    "balked counted as in the listing.",
)
RUN_ERRORS = Erratum(
    "Each run's squared bias is measured from 10.2631, and loses its thousands",
    "Subroutine TRUNC has 10.2631 in the listing for three machines too. With that mean, tables "
    "2.2 and 3.2 fix the average squared bias, and tables 2.5 and 3.5 fall short of it by whole "
    "numbers from 0 to 16: a thousand lost from each of that many runs. The figure comes out with "
    "both faults, and with the jobs that balked counted as in the listing.",
)
WRONG_COLUMN = Erratum(
    "Three designs have their squared bias in place of their mean squared error",
    "In table 2.5 the two columns are equal at time 1.25. At time 0.75 with batches of 5, the "
    "36.048 given as the mean squared error is the squared bias, and the 12.5640 given as that is "
    "36.048 less the variance. Tables 2.6 and 2.7 use these values. The figure comes out with that "
    "exchange and the faults of the other squared biases.",
)
SWAPPED = Erratum(
    "The means of table 2.5 are exchanged between the batch sizes",
    "From time 0.5 on, each is that of table 2.2 for the other batch size. It comes out there, "
    "with the jobs that balked counted as in the listing.",
)
WRONG_ROW = Erratum(
    "Table 3.14 gives the intervals of another design",
    "Its row for time 0.5 is centred on 13.79, which table 3.2 has for time 0.375 with batches of "
    "10. It comes out there, with the jobs that balked counted as in the listing.",
)
EXTRA_DIGIT = Erratum(
    "The interaction's sum of squares in table 2.12 has a digit too many",
    "It is printed as 12363.615. The mean square beside it, 308.4038 on 4 degrees of freedom, "
    "makes it 1233.615.",
)
