"""Hosts of our own making: network namespaces on a bridge, with no route to anywhere else."""

import subprocess
import uuid
from contextlib import ExitStack, contextmanager, suppress

import psutil

INTERFACE = "eth0"
HEAD = "head"


class Hosts:
    def __init__(self):
        self.prefix = f"gsc-{uuid.uuid4().hex[:8]}-"

    def on(self, host, *command):
        return ["ip", "netns", "exec", self.prefix + host, *map(str, command)]

    def ip(self, host, command):
        subprocess.run(["ip", "-n", self.prefix + host, *command.split()], check=True, capture_output=True)

    def processes(self, host):
        listing = subprocess.check_output(["ip", "netns", "pids", self.prefix + host], text=True)
        return [int(pid) for pid in listing.split()]

    def remove(self, host):
        """Only processes that a test started can be in there."""
        try:
            for pid in self.processes(host):
                with suppress(psutil.NoSuchProcess):
                    psutil.Process(pid).kill()
        finally:
            subprocess.run(["ip", "netns", "delete", self.prefix + host], check=True)


@contextmanager
def hosts_on_a_bridge(*names):
    """The bridge is the head's interface. Raises CalledProcessError where the machine forbids it."""
    hosts = Hosts()
    with ExitStack() as stack:
        for number, host in enumerate([HEAD, *names], 1):
            subprocess.run(["ip", "netns", "add", hosts.prefix + host], check=True, capture_output=True)
            stack.callback(hosts.remove, host)
            if host == HEAD:
                hosts.ip(HEAD, f"link add {INTERFACE} type bridge")
            else:
                hosts.ip(
                    HEAD, f"link add to-{host} type veth peer name {INTERFACE} netns {hosts.prefix}{host}"
                )
                hosts.ip(HEAD, f"link set to-{host} master {INTERFACE} up")
            hosts.ip(host, f"address add 192.0.2.{number}/24 dev {INTERFACE}")
            hosts.ip(host, f"link set {INTERFACE} up")
            hosts.ip(host, "link set lo up")
        yield hosts
