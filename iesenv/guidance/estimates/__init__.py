"""Hand-made estimates for agents: sums along trees and local searches on them, with no solver.

They are worked out from the flat observation and the case alone, so they cannot know the future.
They are no part of the physics, and no cost or bound rests on them. Policy files do, to the last
bit, so keep the order of floating-point operations.

Terms:
    piece: A connected component of one carrier's network, over the branches that conduct. It is
        numbered as its root node. If line 2-3 of the feeder 0-1-2-3-4 is broken, the pieces are
        {0, 1, 2} and {3, 4}.
    class: The loads of about the same value per MWh. Class 0 is the least valuable.
    level: Level k is all loads of class k and above. With 3 MW at 100, 2 MW at 400 and 1 MW at
        900 per MWh, the levels 0, 1 and 2 demand 6, 3 and 1 MW. A supply of 2 MW leaves them 4, 1
        and 0 MW short. Each level is charged what its value adds to that of the level below, so the
        hour costs 4·100 + 1·300 + 0·500 = 700: all of class 0, and 1 MW of class 1.
    port: An input or an output of a converter.
    hook-up: A place at which a mobile generator can be connected.
    job: The repair of one damaged asset.

Python calls `advisor`, `rationer` and `protection`. The rest is compiled:

    bundles                    the data of all kernels
    tree_model, equipment      a case as such data
    observed                   an observation as such data
    forest, supply, outages    the pieces, what goes unserved in them, and a cache of that
    branch_exchange            which switches to open
    repairs                    in which order to repair
    stores                     what each store gives or takes
    advice                     all of these for a batch of observations
    shortage_plan, shortage_command    how to make the stores last, and this hour's command for it
"""
