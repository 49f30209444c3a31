"""Tri-level hardening: which lines and pipes to protect against the worst attack."""

from iesenv_baselines.hardening.expert import trilevel
from iesenv_baselines.hardening.result import Hardening
from iesenv_baselines.hardening.study import harden
from iesenv_baselines.hardening.threat import Threat

__all__ = ["Hardening", "Threat", "harden", "trilevel"]
