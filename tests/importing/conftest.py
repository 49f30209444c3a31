import pytest

SMALL = """\
format: iesenv-case
version: 1
name: small
profiles:
  day: [0.5, 1.0]
nodes:
- {id: a, carrier: electricity, base_kv: 10, position: [0, 0]}
- {id: b, carrier: electricity, base_kv: 10, position: [1, 0]}
- {id: c, carrier: electricity, base_kv: 10, position: [1, 1]}
branches:
- {id: ab, from_node: a, to_node: b, kind: line, capacity_mw: 4, r_ohm: 1, switchable: true}
- {id: bc, from_node: b, to_node: c, kind: line, capacity_mw: 3, r_ohm: 2, switchable: true}
loads:
- {id: town, node: c, peak_mw: 2, profile: day}
sources:
- {id: grid, node: a, kind: grid, capacity_mw: 5, voltage_pu: 1}
"""


@pytest.fixture
def small(tmp_path):
    """Writes a three-bus case with some text replaced, and returns its path."""

    def write(old="", new="", name="small.yaml", encoding="utf-8"):
        assert old in SMALL
        path = tmp_path / name
        path.write_bytes((SMALL.replace(old, new) if old else SMALL + new).encode(encoding))
        return path

    return write
