"""Tri-level hardening: which lines and pipes to protect against the worst attack.

The model is the defender-attacker-defender problem of Wu, Gu, Liu and Jin (2023). The attacker and
the operator stand in `iesenv.attacker`, which the environment uses too. In reading order:

    threat          the set of attacks, as a user states it
    formulation     the master problem and the operator's problem, by equation number
    study           `harden`: solve, check the answer, and replay it
    defender        column-and-constraint generation
    master_search   solving the master problem, by bisection on its objective
    local_search    an independent search for a worse attack, as a check
    expert          `trilevel`: the same method as a plan for an environment
    result          what `harden` returns
    pictures        its figures
"""

from iesenv_baselines.hardening.expert import trilevel
from iesenv_baselines.hardening.result import Hardening
from iesenv_baselines.hardening.study import harden
from iesenv_baselines.hardening.threat import Threat

__all__ = ["Hardening", "Threat", "harden", "trilevel"]
