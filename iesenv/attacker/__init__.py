"""The worst attack on a system, with a proof that none is worse."""
