"""The whole model of one period, as a list of its constraint families."""

from iesenv.case.network import Network
from iesenv.physics import devices, gas, power, thermal
from iesenv.physics.block import Block


def build_block(network: Network) -> Block:
    """Build the Pyomo model of one hour. The environment and every baseline use this one."""
    block = Block(network)
    flows = devices.add_flows(block)
    devices.add_loads(block)
    devices.add_sources(block)
    devices.add_converters(block)
    devices.add_storages(block)
    gas.add_pressures(block, flows)
    thermal.add_vents(block)
    block.balance("balance", block.inflow)
    if network.case.power_flow == "lindistflow":
        power.add_lindistflow(block, flows)
        block.balance("reactive_balance", block.reactive_inflow)
    elif network.case.power_flow == "dc":
        power.add_dc_flow(block, flows)
    return block
