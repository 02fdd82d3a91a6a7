"""Fixed-point arithmetic. A value in Qn is the integer nearest to 2**n times it.

Integers are held in float64, so that BLAS multiplies them. While the sum of a product's absolute
terms stays below 2**53, every partial sum is exact, in any order and on any processor.
"""

import numpy as np

from regrasp_edge.arrays import Floats

SAMPLE_BITS = 8  # Samples and wavelet coefficients are Q8 microvolts.
UV_PER_STEP = 2.0**-SAMPLE_BITS
MAX_SAMPLE = 2.0**23  # The conditioned signal saturates here: 32.768 mV.
EXACT_BELOW = 2.0**53


def quantise(values: Floats, bits: int) -> Floats:
    return np.rint(values * 2.0**bits)


def rescale(products: Floats, bits: int) -> Floats:
    """Drop `bits` fractional bits, rounding half to even."""
    return np.rint(products * 2.0**-bits)


def largest_sum(weights: Floats, largest_input: float, axis: int) -> float:
    """The most that a weighted sum along `axis` can reach. Raises if it might be inexact."""
    bound = float(np.abs(weights).sum(axis=axis).max()) * largest_input
    if bound >= EXACT_BELOW:
        raise OverflowError(f"A fixed-point sum could reach {bound:.3g}, which is past 2**53.")
    return bound
