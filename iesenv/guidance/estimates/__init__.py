"""Hand-made estimates for agents: sums along trees and local searches on them, with no solver.

They are worked out from the flat observation and the case alone, so they cannot know the future.
They are no part of the physics, and no cost or bound rests on them.
"""
