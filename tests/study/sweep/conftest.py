from concurrent.futures import Future

import pytest

from islandplan.study.sweep import running, worker


class InProcess:
    """Solves at once, in this process: most tests need not pay for starting workers."""

    solver_threads = 1

    def __init__(self):
        self.tasks = []

    def slots(self):
        return 1

    def submit(self, task):
        self.tasks.append(task)
        future = Future()
        future.set_result(worker.solve_point(task))
        return future

    def answer(self, future):
        return future.result()

    def close(self):
        pass


@pytest.fixture
def pool(monkeypatch):
    pool = InProcess()
    monkeypatch.setattr(running, "LocalPool", lambda threads, points: pool)
    return pool
