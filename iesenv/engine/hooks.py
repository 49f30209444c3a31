"""For each hook, one kernel that calls that hook of every mechanism, in the catalog's order.

Numba cannot loop over functions, so each of these kernels is generated with one line for each call.
`limit`, for example, stands for:

    def limit(constants, episode):
        Stores.limit(constants, episode)
        Coupling.limit(constants, episode)
        ...

`Mechanism` and `Rule` describe the hooks, and `step.py` calls them.
"""

from collections.abc import Callable

from iesenv.compiled import in_turn, unrolled
from iesenv.rules.catalog import MECHANISMS, RULES


def _chain(hook: str, parameters: str = "constants, episode") -> Callable[..., None]:
    """Call the hook of each rule that has it, and then that of each other mechanism."""
    kernels = [getattr(each, hook) for each in (*RULES, *MECHANISMS) if hasattr(each, hook)]
    return in_turn(kernels, parameters)


def _chain_decoders(hook: str) -> Callable[..., None]:
    """Call each rule's hook with its own part of `command.action`."""
    lines = []
    for number in range(len(RULES)):
        start = f"constants.box_start[{number}]"
        own_part = f"command.action[{start} : {start} + view.entries[{number}]]"
        lines.append(f"{{kernel}}(constants, command, {own_part})")
    return unrolled("constants, view, command", lines, [getattr(rule, hook) for rule in RULES])


def _chain_masks(hook: str) -> Callable[..., None]:
    """Call each rule's hook with its own part of the flat mask, if the view gives it one."""
    lines = []
    for number in range(len(RULES)):
        start = f"view.masks[{number}][0]"
        stop = f"view.masks[{number}][1]"
        lines.append(f"if {stop}: {{kernel}}(constants, episode, allowed[{start} : {stop}])")
    kernels = [getattr(rule, hook) for rule in RULES]
    return unrolled("constants, view, episode, allowed", lines, kernels)


from_box = _chain_decoders("from_box")
from_choices = _chain_decoders("from_choices")
mask = _chain_masks("mask")

prepare = _chain("prepare")
arrange = _chain("arrange")
limit = _chain("limit")
conclude = _chain("conclude")
enter = _chain("enter")
observe = _chain("observe", "constants, episode, out")
