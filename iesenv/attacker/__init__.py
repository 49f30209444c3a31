"""The worst attack on a system, with a proof that none is worse.

Pricing one attack is a linear program, but there are too many to price them all. So the search
splits the attacks into regions, and shows for most regions that nothing in them is worse than an
attack already priced. `docs/explanation/hardening.md` works through an example. In reading order:

    sets          which attacks a disaster can make
    formulation   the operator's day under one attack
    operator      the cost of that day, for an attack that is given
    warm_models   linear programs that the operator solves again for attack after attack
    routes        ways to deliver energy, each of which is lost or kept on its own
    fractional    the linear program that chooses routes for a region, and points to bad attacks
    certificate   from those routes to a cost that no attack of the region goes above
    search        branch and bound over the regions

A *ceiling* is a proven upper bound on the cost of some attacks, and to *price* an attack is to find
the cost of the operator's best day under it.
"""
