"""The networks as a forest, each tree rooted at its largest supply."""

from iesenv.compiled import Bundle, kernel

#: What a loop leaves of the impedance of each of its branches. Assumed.
_IN_A_LOOP = 0.6


@kernel
def grow(w: Bundle, meshed: bool, power_only: bool) -> None:
    """Span the branches that conduct, the preferred ones first.

    A branch that closes a loop is left out. Where the network is `meshed`, or need not be radial,
    it lends its rating to the branches of that loop.
    """
    for node in range(len(w.piece)):
        if w.electric[node] or not power_only:
            w.piece[node] = -1
    count = done = 0
    starts = w.electric_starts if power_only else len(w.starts)
    for k in range(starts):
        part = w.starts[k][0]
        node = w.starts[k][1]
        if w.piece[node] < 0 and (part < 0 or w.usable[part]):
            w.piece[node] = node
            w.parent[node] = -1
            w.uplink[node] = -1
            w.depth[node] = 0
            w.live[node] = part >= 0 or not w.electric[node]
            w.top[node] = w.start_voltage[k] if part >= 0 else 1.0
            w.order[count] = node
            count += 1
        # No radial network joins two grid infeeds, so their trees grow side by side.
        waits = w.has_voltage and not meshed and k + 1 < starts and w.starts[k + 1][2]
        if done < count and not waits:
            done = count = _spread(w, done, count)
    for b in range(len(w.conducts)):
        lends = (meshed or not w.radial[b]) and (w.electric_branch[b] or not power_only)
        if lends and w.conducts[b] and not in_forest(w, b):
            _lend(w, b)


@kernel
def in_forest(w: Bundle, b: int) -> bool:
    """Whether a branch is some node's way towards its root."""
    return w.uplink[w.ends[b][0]] == b or w.uplink[w.ends[b][1]] == b  # type: ignore[no-any-return]


@kernel
def _spread(w: Bundle, done: int, count: int) -> int:
    """Go on from the nodes `w.order[done:count]` to all that they reach. Returns the new count."""
    tried = deferred = 0
    while done < count or tried < deferred:
        if done == count:
            count = _attach(w, w.deferred[tried][0], w.deferred[tried][1], count)
            tried += 1
            continue
        node = w.order[done]
        done += 1
        for link in range(w.first_link[node], w.first_link[node + 1]):
            b = w.links[link][0]
            if w.conducts[b] and w.piece[w.links[link][1]] < 0:
                if w.preferred[b]:
                    count = _attach(w, node, link, count)
                else:
                    w.deferred[deferred][0] = node
                    w.deferred[deferred][1] = link
                    deferred += 1
    return count


@kernel
def _attach(w: Bundle, parent: int, link: int, count: int) -> int:
    b = w.links[link][0]
    node = w.links[link][1]
    if w.piece[node] >= 0:
        return count
    back = int(w.ends[b][0] == node)
    w.piece[node] = w.piece[parent]
    w.parent[node] = parent
    w.uplink[node] = b
    w.depth[node] = w.depth[parent] + 1
    w.order[count] = node
    w.most_in[node] = w.rating[b][back]
    w.most_out[node] = w.rating[b][1 - back]
    w.most_var[node] = w.var_rating[b]
    w.up_r[node] = w.r[b]
    w.up_x[node] = w.x[b]
    w.up_rise[node] = -w.rise[b] if back else w.rise[b]
    return count + 1


@kernel
def _lend(w: Bundle, b: int) -> None:
    start = w.ends[b][0]
    end = w.ends[b][1]
    while start != end:
        at_start = w.depth[start] > w.depth[end]
        node = start if at_start else end
        w.most_in[node] += w.rating[b][int(at_start)]
        w.most_out[node] += w.rating[b][1 - int(at_start)]
        w.most_var[node] += w.var_rating[b]
        w.up_r[node] *= _IN_A_LOOP
        w.up_x[node] *= _IN_A_LOOP
        start, end = (w.parent[start], end) if at_start else (start, w.parent[end])
