"""What the fitted model of the evidence hands on."""

from collections.abc import Mapping
from dataclasses import dataclass

from harness.problem import Bools, Floats, Ints

_WRONG_UNIT = 100.0  # times: losses and unmetered homes that keep the same hours stay below it


@dataclass(frozen=True)
class Evidence:
    """What the readings say, by axis. The names of the three groups are arbitrary."""

    line_to_line: Bools
    same_meter: Ints
    axes: Ints  # the likeliest at the end of the window; UNKNOWN for a meter with no evidence
    log_odds: Floats  # (N, 3)
    group_log_odds: Floats  # (N, 3) without the doubts that concern most of the feeder alike
    unrecorded_log_odds: Floats  # (N, 3) if the records were no evidence
    record_log_odds: Floats  # (N, 3) by each meter's record alone, in the records' own names
    change_log_odds: Floats  # (N, 3) to add to each of those: that it has gone there, or never left
    later_change_log_odds: Floats  # (N, 3) the part of those that is after ``settled_from``
    own_log_odds: Floats  # (N, 3) by the meter's own voltage alone
    power_log_odds: Floats  # (N, 3) by where its own power shows at the substation
    names: Mapping[str, Floats]  # (6,) the log likelihood of each relabelling, by each source
    doubtful_sets: tuple[tuple[Ints, float], ...]  # meters, and the chance that all are misnamed
    delta_wye: bool  # the substation is read above such a transformer
    unrelated: tuple[str, ...]  # the substation's "voltage" or "power", if not that of these meters
    power_scale: float  # kW at the substation for each kW at the meters; 1 if nothing shows it
    foreign: Floats  # (N,) chances
    wrong_power: Floats
    between: Floats  # that it lies between two phases, as behind a delta-wye transformer of its own
    changed: Floats  # the chance that it came to its axis within the window
    changed_step: Ints  # the first step on its axis, if that is likelier than not; or UNKNOWN
    axes_before: Ints
    may_have_left: Floats  # the chance that it has left its axis since
    settled_from: int  # the step after a crew's work, if it seems that many were moved; else 0
    blind_days: float  # a typical meter's change so near the end would pass unseen; inf for any
    days_lacking: float  # for the power alone to place the meters, where most have no voltage
    steps: int  # at which anything was read

    @property
    def wrong_unit(self) -> bool:
        return not 1 / _WRONG_UNIT < self.power_scale < _WRONG_UNIT
