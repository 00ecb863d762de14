from tests.fleet.conftest import feeder_list, simulated  # noqa: F401
from tests.studies.conftest import outside, run  # noqa: F401
