"""The part network, which policy files of version 1 and `iesenv train --network parts` need.

This package is closed to new work: build on `iesenv_agents.network`. Only `policy_files` and
`training.run` import it, and only when a file or a flag asks for a part network.
"""
