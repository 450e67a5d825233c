"""Response conditioning (Au 2007), the target stage of ARFEM (Xiao et al. 2016, Section 2.2)."""

from typing import NamedTuple

import numpy as np

from slopewrap.reliability.samples import Evaluate, WeightedSamples


class Selection(NamedTuple):
    """The parent's samples in bins, and the one sample of each bin that the target is to analyse."""

    parent: WeightedSamples
    bins: np.ndarray
    picks: np.ndarray
    vectors: np.ndarray


def select(
    parent: WeightedSamples, vectors: np.ndarray, sub_bins: int, random: np.random.RandomState
) -> Selection:
    """Cut each subset into bins by FS, as equal as can be, and pick one sample of each at random."""
    groups = []
    for subset in np.unique(parent.subsets):
        members = np.flatnonzero(parent.subsets == subset)
        safest_first = members[np.argsort(-parent.response[members], kind="stable")]
        groups += np.array_split(safest_first, sub_bins)
    picks = np.array([members[random.randint(len(members), dtype=np.int64)] for members in groups])
    return Selection(parent, bin_numbers(groups), picks, vectors[picks])


def bin_numbers(groups: list[np.ndarray]) -> np.ndarray:
    """Return the bin of each sample, given the rows that each bin holds."""
    bins = np.empty(sum(map(len, groups)), dtype=int)
    for number, members in enumerate(groups):
        bins[members] = number
    return bins


def condition(evaluate: Evaluate, selection: Selection) -> WeightedSamples:
    """Analyse the picks with the target model, and give each the weight of its whole bin.

    Pf is then the sum over the bins of P(bin), where the bin's pick fails. It is unbiased however poor the
    preliminary model is.
    """
    parent, bins, picks, vectors = selection
    return WeightedSamples(
        evaluate(vectors),
        weights=np.bincount(bins, parent.weights),
        subsets=parent.subsets[picks],
        families=parent.families[picks],
        draws=parent.draws,
        bounds=parent.bounds,
        parent=parent,
        picks=picks,
        bins=bins,
    )
