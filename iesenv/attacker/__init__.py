"""The worst attack on a system, with a proof that none is worse.

Pricing one attack is a linear program, but there are too many to price them all. So the search
splits the attacks into regions, and shows for most regions that nothing in them is worse than an
attack already priced. `docs/hardening.md` works through an example. In reading order:

    sets          which attacks a disaster can make
    formulation   the operator's day under one attack
    operator      the cost of that day, with `shortcuts` for pricing many attacks
    routes        ways to deliver energy, each of which is lost or kept on its own
    fractional    the linear program that chooses routes for a region, and points to bad attacks
    certificate   from those routes to a cost that no attack of the region goes above
    search        branch and bound over the regions
"""
