"""joblib's workers outlive a killed study, and would keep its cores busy."""

import os
import threading
import time


def end_with_parent(parent: int) -> None:
    """Call in a worker, with the id of the process that started it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # Windows keeps no parent to watch: there a virtual environment's launcher stands between.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
