"""Our method without voltages: each phase's power at the substation is the sum of its meters'.

Its inference follows T. P. Minka, "Expectation Propagation for Approximate Bayesian Inference",
Uncertainty in Artificial Intelligence, 2001; and D. L. Donoho, A. Maleki and A. Montanari,
"Message-Passing Algorithms for Compressed Sensing", Proceedings of the National Academy of Sciences
106(45), 2009.
"""

from dataclasses import dataclass, replace

import numpy as np

from harness.errors import UnsuitableProblem
from harness.estimators.common.power_match import measured
from harness.estimators.common.requirements import require_steps
from harness.estimators.voltage import by_evidence
from harness.evidence.losses import with_losses
from harness.problem import Estimate, Problem


@dataclass(frozen=True)
class Energy:
    """Our method without voltages: it finds the phase on which each meter's power shows at the
    substation. With a model it pools each lateral's meters, and adds the lateral's losses.
    """

    def estimate(self, problem: Problem) -> Estimate:
        require_steps(problem, "energy")
        meters, source = with_losses(problem), problem.source
        if meters.p_kw is None or not measured(source.p_kw).all():
            raise UnsuitableProblem(
                "energy needs the meters' power, and the substation's on all three phases. "
                "Use the joint or the voltage estimator."
            )
        unread = replace(
            problem,
            meters=replace(meters, voltage_pu=np.full_like(meters.voltage_pu, np.nan)),
            source=replace(source, voltage_pu=np.full_like(source.voltage_pu, np.nan)),
        )
        return by_evidence(unread, problem.network.branch_of_meter if problem.network else None)
