"""With this folder on PYTHONPATH, Python and its children lack what Python lacks on Windows.

The few names that the standard library and NumPy need in order to run on Linux are left.
"""

import os
import signal
import sys
import warnings

import psutil  # noqa: F401  # first, as its part for Linux needs names that its part for Windows does not

_MISSING = {
    os: "getuid geteuid getgid getegid getgroups chown fchown fork forkpty setsid getsid killpg getpgid "
    "setpgid nice wait wait3 wait4 sched_getaffinity sched_setaffinity getloadavg mkfifo sync "
    "getpgrp fdatasync lockf pread pwrite O_DIRECTORY O_NONBLOCK",
    signal: "SIGUSR1 SIGUSR2 SIGHUP SIGQUIT SIGALRM SIGPIPE SIGCHLD SIGSTOP SIGCONT SIGWINCH SIG_BLOCK "
    "SIG_UNBLOCK SIG_SETMASK pthread_sigmask pthread_kill alarm setitimer pause sigwait siginterrupt",
}
for module, names in _MISSING.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys(("pwd", "grp", "resource", "termios", "tty", "pty")))

warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module="gsc_hpc")

if path := os.environ.get("GSC_TEST_PROCESS_LOG"):
    with open(path, "a", encoding="utf-8") as log:
        print(ascii(sys.orig_argv), file=log)
