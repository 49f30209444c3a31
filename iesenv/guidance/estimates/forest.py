"""A spanning forest of the networks, with each tree rooted at its largest supply."""

from iesenv.compiled import kernel
from iesenv.guidance.estimates.bundles import TreeModel

#: What a loop leaves of the impedance of each of its branches. Assumed.
_IN_A_LOOP = 0.6


@kernel
def grow(model: TreeModel, meshed: bool, power_only: bool) -> None:
    """Span the branches that conduct, the preferred ones first.

    A branch that closes a loop is left out. Where the network is `meshed`, or need not be radial,
    it lends its rating to the branches of that loop.
    """
    for node in range(len(model.piece)):
        if model.electric[node] or not power_only:
            model.piece[node] = -1
    count = 0
    explored = 0
    roots = model.electric_roots if power_only else len(model.root_node)
    for root in range(roots):
        unit = model.root_unit[root]
        node = model.root_node[root]
        if model.piece[node] < 0 and (unit < 0 or model.usable[unit]):
            model.piece[node] = node
            model.parent[node] = -1
            model.uplink[node] = -1
            model.depth[node] = 0
            model.live[node] = unit >= 0 or not model.electric[node]
            model.piece_voltage[node] = model.root_voltage[root] if unit >= 0 else 1.0
            model.order[count] = node
            count += 1
        # No radial network joins two grid infeeds, so their trees grow side by side.
        grid_is_next = root + 1 < roots and model.root_is_grid[root + 1]
        waits = model.has_voltage and not meshed and grid_is_next
        if explored < count and not waits:
            count = _spread(model, explored, count)
            explored = count
    for branch in range(len(model.conducts)):
        if power_only and not model.electric_branch[branch]:
            continue
        may_loop = meshed or not model.radial[branch]
        if may_loop and model.conducts[branch] and not in_forest(model, branch):
            _lend_rating(model, branch)


@kernel
def in_forest(model: TreeModel, branch: int) -> bool:
    """Whether a branch is some node's way towards its root."""
    ends = model.ends[branch]
    return model.uplink[ends[0]] == branch or model.uplink[ends[1]] == branch


@kernel
def branch_usable(model: TreeModel, branch: int) -> bool:
    """Whether a branch can work. Among the parts, the branches follow the nodes."""
    return model.usable[len(model.piece) + branch]


@kernel
def _spread(model: TreeModel, explored: int, count: int) -> int:
    """Search breadth first from the nodes `model.order[explored:count]`. Returns the new count."""
    deferred = 0
    resumed = 0
    while explored < count or resumed < deferred:
        if explored == count:
            node = model.deferred_node[resumed]
            count = _attach(model, node, model.deferred_link[resumed], count)
            resumed += 1
            continue
        node = model.order[explored]
        explored += 1
        for link in range(model.first_link[node], model.first_link[node + 1]):
            branch = model.link_branch[link]
            if not model.conducts[branch] or model.piece[model.link_node[link]] >= 0:
                continue
            if model.preferred[branch]:
                count = _attach(model, node, link, count)
            else:
                model.deferred_node[deferred] = node
                model.deferred_link[deferred] = link
                deferred += 1
    return count


@kernel
def _attach(model: TreeModel, parent: int, link: int, count: int) -> int:
    """Add the node beyond a link, unless the forest has it. Returns the new count of nodes."""
    branch = model.link_branch[link]
    node = model.link_node[link]
    if model.piece[node] >= 0:
        return count
    backwards = model.ends[branch][0] == node
    inwards = 1 if backwards else 0
    model.piece[node] = model.piece[parent]
    model.parent[node] = parent
    model.uplink[node] = branch
    model.depth[node] = model.depth[parent] + 1
    model.order[count] = node
    model.most_in[node] = model.rating[branch][inwards]
    model.most_out[node] = model.rating[branch][1 - inwards]
    model.most_var[node] = model.var_rating[branch]
    model.uplink_resistance[node] = model.resistance[branch]
    model.uplink_reactance[node] = model.reactance[branch]
    model.uplink_rise[node] = -model.tap_rise[branch] if backwards else model.tap_rise[branch]
    return count + 1


@kernel
def _lend_rating(model: TreeModel, branch: int) -> None:
    """Strengthen the uplinks from both ends of a branch up to the node where they meet."""
    start = model.ends[branch][0]
    end = model.ends[branch][1]
    while start != end:
        if model.depth[start] > model.depth[end]:
            node = start
            inwards = 1
            start = model.parent[start]
        else:
            node = end
            inwards = 0
            end = model.parent[end]
        model.most_in[node] += model.rating[branch][inwards]
        model.most_out[node] += model.rating[branch][1 - inwards]
        model.most_var[node] += model.var_rating[branch]
        model.uplink_resistance[node] *= _IN_A_LOOP
        model.uplink_reactance[node] *= _IN_A_LOOP
