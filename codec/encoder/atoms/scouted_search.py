"""Matching pursuit by rate and distortion (`pursuit.search = scouted`).

Atoms are taken in `rounds` of falling profit, which is close to the greedy order. In each round
the tiles that changed are scouted again, and the promising cells climbed. Then the atoms near a
change are put back and fitted afresh among the others, or dropped if they no longer pay.
"""

from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.encoder.atoms.rounds import new_pursuit_work, pursue
from atomvc.jit import Array
from atomvc.jit.crew import Crew


def search_scouted(pursuit: FramePursuit) -> Array:
    if pursuit.desk:
        work = pursuit.desk.pursuit
    else:
        work = new_pursuit_work(pursuit.wanted, pursuit.dictionary_index, Crew().seat)
    steps, effort = pursuit.quantiser_steps, (pursuit.settings.breadth, pursuit.settings.refits)
    count = pursue(work, pursuit.wanted, pursuit.counted, pursuit.inverse_lambdas, steps, effort)
    pursuit.effort.residual_operations += work.state.operations
    return work.atoms[:count].copy()
