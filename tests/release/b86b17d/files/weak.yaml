# A line too weak for its load, so that `check` and `audit` have faults to list.
format: iesenv-case
version: 1
name: weak
nodes:
- {id: a, carrier: electricity, base_kv: 10}
- {id: b, carrier: electricity, base_kv: 10, voltage_pu: [0.75, 1.1]}
branches:
- {id: a-b, from_node: a, to_node: b, kind: line, capacity_mw: 5, r_ohm: 15, x_ohm: 10}
loads:
- {id: works, node: b, peak_mw: 3}
sources:
- {id: grid, node: a, kind: grid, capacity_mw: 5, capacity_mvar: 5, voltage_pu: 1.0}
