"""What a statement is about. It picks the statement's check, and its tight form."""

from enum import Enum, auto
from typing import NamedTuple

from theorems.methods import Method


class Subject(Enum):
    MEAN = auto()  # the error of a mean of N vectors
    SIGNAL = auto()  # the same, for gradients that are clipped above their signal
    SUM = auto()  # a sum of martingale differences
    TAIL = auto()  # the largest of its partial sums
    WEIGHTED = auto()  # a weighted sum
    CONVEX = auto()  # convex SGD whose iterates stay within D
    CAPPED = auto()  # convex SGD with a projection
    FREE = auto()  # convex SGD that needs no projection
    CONVEX_SAMPLES = auto()  # the samples that convex SGD needs
    QUADRATIC_RUN = auto()  # one run on a quadratic
    EPOCH = auto()  # one epoch on a quadratic
    HALVING = auto()  # an epoch's length
    RESTARTS = auto()  # the length of all epochs
    CERTIFIED_HALVING = auto()  # an epoch's length, under a certificate
    CERTIFIED_RESTARTS = auto()  # the length of all epochs, under a certificate
    GROWING = auto()  # the averaged error with a growing threshold
    AVERAGED = auto()  # the averaged error with decaying steps
    FIRST_ORDER = auto()  # its remainder, on the scale of the limit
    DECOMPOSITION = auto()  # the identity behind it
    REMAINDER = auto()  # the remainder of that identity
    FILTER = auto()  # an epoch's linear maps
    BIAS = auto()  # the bias of clipping
    MOMENT = auto()  # the gradient's moment
    BUDGET = auto()  # a count of gradients
    TRANSIT = auto()  # a noiseless run
    VARIANCE = auto()  # a limiting variance
    VARIANCE_LOSS = auto()  # what clipping costs it
    CONSTANT_STEP = auto()  # the limiting variance at a constant step
    EFFECTIVE_NOISE = auto()  # the same, of the effective noise
    ROOT = auto()  # where the clipped mean field vanishes
    SPEEDUP = auto()  # the speed-up that a threshold gives on one law
    BREAK_EVEN = auto()  # the steps after which a fixed threshold loses
    CROSSOVER = auto()  # which of two terms is larger
    EXPONENTS = auto()  # how fast a threshold may grow
    SAMPLE_CROSSOVER = auto()  # N_U against N_C
    BOUND_CROSSOVER = auto()  # U's bound against WG's
    ATTAINED_MEAN = auto()  # what one outlier does to a mean
    ATTAINED_QUADRATIC = auto()  # what it does to a run on a quadratic
    FLOOR_MEAN = auto()  # the error that no estimate of a mean avoids
    FLOOR_CONVEX = auto()  # the gap that no method avoids on a convex problem
    FLOOR_QUADRATIC = auto()  # the same on a quadratic
    MEAN_LOWER = auto()  # the error that one outlier gives the unclipped mean
    FREE_LOWER = auto()  # the gap that no constant step avoids without a projection


class About(NamedTuple):
    subject: Subject
    method: Method | None = None
