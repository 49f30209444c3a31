"""The graph network as a policy of Stable-Baselines3. Importing this needs SB3.

A saved model names its policy's class by module, so this module's path must keep resolving.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor, nn

from iesenv import arguments
from iesenv.errors import InputError
from iesenv_agents.network.model import GraphNetwork
from iesenv_agents.network.trainable import Actions, TorchGraphNetwork
from iesenv_agents.network.wiring import wiring_of

#: At this width the weights and the optimiser's state take 4 GB.
_MAX_HIDDEN = 4096
#: Each layer sends messages one branch further, and no feeder needs more.
_MAX_LAYERS = 1024
#: Beyond this either way, the noise's variance leaves the range of float32.
_MAX_LOG_STD = 40
#: Adam's epsilon, as in SB3's own actor-critic policies.
ADAM_EPSILON = 1e-5


class GraphPolicy(MaskableActorCriticPolicy):
    """A policy for PPO and MaskablePPO that reads `observations="graph"` or `"raw-graph"`.

    It takes the box, discrete and guided views, and runs on the CPU. In the first two it starts
    close to the passive action. Give `hidden`, `layers` and `log_std_init` as `policy_kwargs`.

    Args:
        observation_space: Given by the algorithm, as are the next three.
        action_space: A `Box` or a `MultiDiscrete`.
        lr_schedule: The learning rate by the share of training that is left.
        use_sde: Must be false.
        hidden: The width of the layers that score a part.
        layers: Rounds of messages between nodes. With 0, a part sees only itself and the system.
        log_std_init: The logarithm of the noise on a box action at the start.
        optimizer_class: As in SB3.
        optimizer_kwargs: As in SB3.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from iesenv_agents.sb3 import make_vec_env
        >>> envs = make_vec_env("Windstorm33", 4, observations="graph", actions="guided")
        >>> model = PPO(GraphPolicy, envs, n_steps=16, device="cpu").learn(64)
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Any,
        use_sde: bool = False,
        hidden: int = 32,
        layers: int = 1,
        log_std_init: float = -0.8,
        optimizer_class: Any = torch.optim.Adam,
        optimizer_kwargs: dict[str, Any] | None = None,
    ) -> None:
        if not (isinstance(observation_space, spaces.Dict) and "parts" in observation_space.spaces):
            raise InputError(
                "GraphPolicy: observation_space: is no graph. Make the environment with "
                "observations='graph'."
            )
        views = spaces.Box | spaces.MultiDiscrete
        arguments.instance("action_space", action_space, views, "the box, discrete or guided view")
        if arguments.flag("use_sde", use_sde):
            raise InputError("GraphPolicy: use_sde: is not supported. Leave it out.")
        hidden = arguments.count("hidden", hidden, high=_MAX_HIDDEN)
        layers = arguments.count("layers", layers, low=0, high=_MAX_LAYERS)
        wanted = f"a number from -{_MAX_LOG_STD} to {_MAX_LOG_STD}"
        log_std_init = arguments.number(
            "log_std_init", log_std_init, wanted, -_MAX_LOG_STD, _MAX_LOG_STD
        )
        arguments.instance("lr_schedule", lr_schedule, Callable, "a function of the progress")
        arguments.instance("optimizer_class", optimizer_class, Callable, "one of torch.optim")
        arguments.instance("optimizer_kwargs", optimizer_kwargs, Mapping | None, "a dict")
        options = {"eps": ADAM_EPSILON} if optimizer_kwargs is None else optimizer_kwargs
        BasePolicy.__init__(
            self,
            observation_space,
            action_space,
            optimizer_class=optimizer_class,
            optimizer_kwargs=options,
        )
        self._settings = {"hidden": hidden, "layers": layers, "log_std_init": log_std_init}
        if isinstance(action_space, spaces.Box):
            self.log_std = nn.Parameter(torch.full(action_space.shape, log_std_init))
        seed = int(torch.randint(2**31, ()))
        estimates = "jobs" in observation_space.spaces
        states = "states" in observation_space.spaces
        untrained = GraphNetwork.untrained(hidden, layers, estimates, seed, states)
        self.adopt(TorchGraphNetwork(untrained))
        self.optimizer = optimizer_class(self.parameters(), lr=lr_schedule(1), **options)

    def adopt(self, network: TorchGraphNetwork) -> None:
        """Use this network, which policies for other cases may share."""
        self.network = network
        self.weights = network.parameters

    @property
    def device(self) -> torch.device:
        return torch.device("cpu")

    def to(self, *args: Any, **kwargs: Any) -> Any:
        """Stay on the CPU, where batches of this size are quickest."""
        return self

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {
            "observation_space": self.observation_space,
            "action_space": self.action_space,
            "optimizer_class": self.optimizer_class,
            "optimizer_kwargs": self.optimizer_kwargs,
            **self._settings,
            "lr_schedule": self._dummy_schedule,
        }

    def _distribution_and_values(self, obs: Any, action_masks: Any) -> tuple[Actions, Tensor]:
        seen = {name: tensor.cpu() for name, tensor in obs.items()}
        embedding = self.network.embed(seen, wiring_of(seen))
        masks = action_masks.cpu() if isinstance(action_masks, Tensor) else action_masks
        log_std = getattr(self, "log_std", None)
        distribution = Actions(self.network.scores(embedding), log_std, masks)
        return distribution, self.network.value(embedding)

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: np.ndarray | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """An action for each observation, the values, and the actions' log-probabilities."""
        distribution, values = self._distribution_and_values(obs, action_masks)
        actions = distribution.get_actions(deterministic)
        return actions, values, distribution.log_prob_and_entropy(actions)[0]

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The values, these actions' log-probabilities, and the entropies."""
        distribution, values = self._distribution_and_values(obs, action_masks)
        log_prob, entropy = distribution.log_prob_and_entropy(actions.cpu())
        device = actions.device
        return values.to(device), log_prob.to(device), entropy.to(device)

    def get_distribution(self, obs: Any, action_masks: np.ndarray | None = None) -> Any:
        """The distribution of the actions."""
        return self._distribution_and_values(obs, action_masks)[0]

    def predict_values(self, obs: Any) -> Tensor:
        """The estimates of the return."""
        return self._distribution_and_values(obs, None)[1]
