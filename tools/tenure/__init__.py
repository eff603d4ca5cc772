"""Boot Tenure, or Linux for comparison, in QEMU and run programs on it.

machine.py describes a machine and starts QEMU. guest.py runs commands in one and collects what
they print; terminal.py gives one the user's terminal instead. cli.py is the `tenure` command.
"""

__version__ = "1.0.0"
