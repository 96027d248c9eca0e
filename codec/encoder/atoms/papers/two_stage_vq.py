"""Matching by a two-stage VQ (`pursuit.matcher = two-stage-vq`).

Lin, Hwang and Pei, "Fast matching pursuit video coding by combining dictionary approximation and
atom extraction" (2007).

Every basis is nearly a combination of K eigenfunctions, and each of those of N Haar wavelets (see
`approximation`). An undecimated Haar transform of a block so gives, in K N steps a sample, K inner
products that nearly determine those of all the bases (`haar_projection`). A basis's K weights are
its codeword, and the best basis for a sample is the codeword nearest to the sample's K-vector.

The paper codes with the approximated bases, and searches a tree one sample at a time: see
`tree_matcher`. Our form only makes a shortlist for the exact dictionary, so it changes nothing in
the stream, and it treats sixteen samples at once: see `shortlist_matcher`.
"""

from atomvc.encoder.atoms.block_state import BlockMatcher
from atomvc.encoder.atoms.papers.shortlist_matcher import ShortlistMatcher
from atomvc.encoder.atoms.papers.tree_matcher import TreeMatcher
from atomvc.encoder.atoms.pursuit import FramePursuit


def two_stage_matcher(pursuit: FramePursuit) -> BlockMatcher:
    return TreeMatcher(pursuit) if pursuit.settings.as_published else ShortlistMatcher(pursuit)
