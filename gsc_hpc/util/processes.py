"""Options for starting child processes."""

import subprocess
import sys
from typing import Any


def detached() -> dict[str, Any]:
    """The options of Popen that keep the terminal's Ctrl-C from a child."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}
