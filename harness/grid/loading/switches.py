"""What a script's Solve and Reset commands do to its switches, without a solution."""

from harness.grid.loading.script import Parameter
from harness.grid.opendss.engine import Engine, active_name

_SWITCH_STATES = {1: "open", 2: "close"}  # by OpenDSS's action code
_CONTROLS_OFF = -1


def operate_switches(engine: Engine) -> None:
    """Carry out the actions of switch controls, which otherwise wait for a solution."""
    if not engine.SwtControls.Count() or engine.Solution.ControlMode() == _CONTROLS_OFF:
        return
    active = active_name(engine)
    pending = [
        (control.Name(), control.Action())
        for control in engine.SwtControls
        if control.Action() != control.State() and not control.IsLocked()
    ]
    for name, action in pending:
        if state := _SWITCH_STATES.get(action):
            engine.Text.Command(f"edit {Parameter('', f'swtcontrol.{name}')} state={state}")
    if not active.endswith("."):
        engine.Text.Command(f"set object={Parameter('', active)}")


def reset_controls(engine: Engine) -> None:
    """Put switches, fuses, relays and reclosers in their normal states."""
    engine.Text.Command("reset controls")
