import threading
import time

from regrasp_edge.orthosis.memory import Memory
from regrasp_edge.orthosis.memory_file import load_memory, save_memory
from regrasp_edge.service import keeper as keeping
from regrasp_edge.service.keeper import RETRY_S, MemoryKeeper

PARKED, ARMED = Memory((1300,)), Memory()


def until_kept(keeper, now_s, memory):
    deadline_s = time.monotonic() + 30
    while not keeper.keep(now_s, memory):
        assert time.monotonic() < deadline_s
        time.sleep(0.001)


def test_a_memory_is_not_saved_while_an_older_write_may_still_replace_it(tmp_path, monkeypatch):
    keeper, disk = MemoryKeeper(tmp_path / "safety.json"), threading.Event()
    until_kept(keeper, 0.0, ARMED)
    monkeypatch.setattr(keeping, "save_memory", lambda *job: (disk.wait(30), save_memory(*job)))
    assert not keeper.keep(0.1, PARKED)
    assert not keeper.keep(0.2, ARMED)
    disk.set()
    until_kept(keeper, 0.3, ARMED)
    assert load_memory(tmp_path / "safety.json")[0] == ARMED
    keeper.close(PARKED)
    assert load_memory(tmp_path / "safety.json")[0] == PARKED


def test_a_failed_write_is_tried_again(tmp_path):
    keeper = MemoryKeeper(tmp_path / "late" / "safety.json")
    for _ in range(50):
        assert not keeper.keep(0.0, PARKED)
        time.sleep(0.001)
    (tmp_path / "late").mkdir()
    until_kept(keeper, RETRY_S, PARKED)
    keeper.close(PARKED)
