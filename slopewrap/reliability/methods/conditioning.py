"""Response conditioning (Au 2007), the target stage of ARFEM (Xiao et al. 2016, Section 2.2)."""

from typing import NamedTuple

import numpy as np

from slopewrap.reliability.samples import Evaluate, WeightedSamples


class Selection(NamedTuple):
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
        groups += np.array_split(members[np.argsort(-parent.response[members], kind="stable")], sub_bins)
    bins = np.empty(len(parent.response), dtype=int)
    for number, members in enumerate(groups):
        bins[members] = number
    picks = np.array([members[random.randint(len(members), dtype=np.int64)] for members in groups])
    return Selection(parent, bins, picks, vectors[picks])


def condition(evaluate: Evaluate, selection: Selection) -> WeightedSamples:
    """Analyse the picks with the target model. Each carries the weight of its whole bin."""
    parent, bins, picks, vectors = selection
    return WeightedSamples(
        evaluate(vectors),
        np.bincount(bins, parent.weights),
        parent.subsets[picks],
        parent.families[picks],
        parent.draws,
        parent.bounds,
        parent,
        picks,
        bins,
    )
