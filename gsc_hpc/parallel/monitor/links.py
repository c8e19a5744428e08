"""Where the dashboard is, and the ssh line that reaches it."""

import getpass
import os
import socket
from typing import TYPE_CHECKING
from urllib.parse import urljoin

if TYPE_CHECKING:
    from distributed import Client


def dashboard_links(client: "Client", has_page: bool, is_own: bool = True) -> dict[str, str]:
    page = "gsc" if has_page else "status"
    if client.cluster is None or not is_own:
        return {"dashboard": urljoin(client.dashboard_link, page) if client.dashboard_link else "none"}
    server = client.cluster.scheduler.http_server
    return {
        "dashboard": f"http://127.0.0.1:{server.port}/{page}",
        "tunnel": tunnel(server.address, server.port),
    }


def tunnel(address: str, port: int) -> str:
    user, here = getpass.getuser(), socket.gethostname()
    login = os.environ.get("SLURM_SUBMIT_HOST", here)
    if address not in ("127.0.0.1", "::1"):  # open to the cluster, so the login node can forward to it
        return f"ssh -N -L {port}:{here if address in ('0.0.0.0', '::') else address}:{port} {user}@{login}"
    jump = "" if login == here else f" -J {user}@{login}"
    return f"ssh -N -L {port}:127.0.0.1:{port}{jump} {user}@{here}"
