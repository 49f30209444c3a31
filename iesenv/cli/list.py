"""`iesenv list`"""

from iesenv.cli.common import Output, table


def command() -> Output:
    """List the environments, the bundled cases and the agents."""
    from iesenv import ENVIRONMENTS
    from iesenv.case import bundled_cases, load_case
    from iesenv_agents.catalog import describe_agents

    data = {
        "environments": {name: about["description"] for name, about in ENVIRONMENTS.items()},
        "cases": {name: load_case(name).description for name in bundled_cases()},
        "agents": describe_agents(),
    }
    shown = [table("", [kind, ""], entries.items()) for kind, entries in data.items()]
    for listing in shown:
        listing.columns[1].justify = "left"
    return Output(data, shown)
