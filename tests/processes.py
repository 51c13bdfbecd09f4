"""The command in real child processes, forked from a server that has paid for the imports."""

import multiprocessing
import os
import signal
import sys
import tempfile

from tests.villages import command

NOBODY = 65534
_PRELOAD = [
    "islandplan_cli.main",
    "islandplan_cli.terminal.summary",
    "islandplan.api.running",
    "islandplan.optimise.optimise",
    "pyarrow.parquet",
    "duckdb",
    "frictionless",
    "tests.processes",
]


def context():
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(_PRELOAD)
    return forks


class Child:
    """`before` is a function of this module, with its arguments, to call in the child first."""

    def __init__(self, *arguments, before=()):
        self._streams, theirs = zip(*(context().Pipe(duplex=False) for _ in range(2)), strict=True)
        words = list(map(str, arguments))
        self.process = context().Process(target=_run, args=(words, theirs, before))
        self.process.start()
        for end in theirs:
            end.close()

    def signal_on(self, words, number):
        """Send the signal as soon as standard error shows the words."""
        seen = b""
        while words.encode() not in seen:
            more = os.read(self._streams[1].fileno(), 2**16)
            assert more, seen.decode()
            seen += more
        os.kill(self.process.pid, number)
        return self

    def finish(self):
        """Wait for the end. What it prints must fit a pipe's buffer."""
        self.process.join(300)
        if self.process.is_alive():
            self.process.kill()
            raise TimeoutError("the child did not end")
        self.code = self.process.exitcode
        self.stdout, self.stderr = (os.read(s.fileno(), 2**20).decode() for s in self._streams)
        return self


def _run(arguments, streams, before):
    from islandplan_cli.main import run

    for number, stream in enumerate(streams, start=1):
        os.dup2(stream.fileno(), number)
    sys.stdout, sys.stderr = os.fdopen(1, "w", closefd=False), os.fdopen(2, "w", 1, closefd=False)
    sys.argv = ["islandplan", *arguments]
    if before:
        before[0](*before[1:])
    run()


def _on_disk_change(folder, act):
    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        changes = writes or event in ("os.mkdir", "os.rename", "os.remove", "os.rmdir")
        if changes and str(arguments[0]).startswith(str(folder)):
            act(event, str(arguments[0]))

    sys.addaudithook(hook)


def killed_at(count, folder):
    """SIGKILL comes just before the child's count-th change below the folder."""
    changes = []

    def act(event, path):
        changes.append(path)
        if len(changes) == count:
            os.kill(os.getpid(), signal.SIGKILL)

    _on_disk_change(folder, act)


def all_at_once(barrier, folder):
    """Each child waits for the others just before it first puts its results in place."""
    waited = []

    def act(event, path):
        if event == "os.rename" and not waited:
            waited.append(barrier.wait(200))

    _on_disk_change(folder, act)


def interrupted_on_reading(folder):
    """Ctrl-C comes as the child first opens a file below the folder."""
    pressed = []

    def hook(event, arguments):
        if event == "open" and str(arguments[0]).startswith(str(folder)) and not pressed:
            pressed.append(event)
            signal.raise_signal(signal.SIGINT)

    sys.addaudithook(hook)


def interrupted_in_a_library(folder):
    """SIGTERM comes as the child first opens a file below the folder, in code that, like DuckDB,
    makes an error of its own of a KeyboardInterrupt."""
    sent = []

    def hook(event, arguments):
        if event == "open" and str(arguments[0]).startswith(str(folder)) and not sent:
            sent.append(event)
            try:
                signal.raise_signal(signal.SIGTERM)
            except KeyboardInterrupt:
                raise RuntimeError("Query interrupted") from None

    sys.addaudithook(hook)


def without_output():
    """As Python starts where the caller has closed it."""
    sys.stdout = None


def with_environment(variables):
    """The server's children have the environment in which the server began."""
    os.environ.update(variables)
    tempfile.tempdir = None


def with_files_up_to(size_bytes):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))


def without_privileges(package):
    """Root may write anywhere. A first refusal imports what only root may be able to read."""
    if os.getuid() == 0:
        command("solve", package, "--out", package / "datapackage.json", code=2)
        os.setuid(NOBODY)
