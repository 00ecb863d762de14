"""How the grid above the substation moves the feeder's voltage."""

import numpy as np

from harness.problem import Floats
from harness.simulation.scenario import Scenario
from harness.simulation.series.noise import autoregressive

# The spread of a change over 15 minutes, in percent: of all phases together, and of each alone.
_USUAL_SWING, _OWN_SWING = 0.15, 0.03
# Over 15 minutes. Successive changes then correlate at −0.17, as real meters' instants do.
_MEMORY = 0.66


def upstream_pu(scenario: Scenario) -> Floats:
    """(steps, 4): the swing that the phases share, and then each one's own, about zero."""
    memory = _MEMORY ** (scenario.step_minutes / 15)
    series = autoregressive(scenario.stream("upstream"), (scenario.flow_steps, 4), memory)
    percent = np.array([scenario.size("swing", _USUAL_SWING), *[_OWN_SWING] * 3])
    return series * percent / 100 / np.sqrt(2 * (1 - _MEMORY))
