import os

import pytest

from live.bus.messages import Events, Tracks, encode
from live.files.logs import Log


@pytest.mark.parametrize("ours", [True, False])
def test_overwriting_clears_an_earlier_runs_events_but_not_a_users_own_file(tmp_path, ours):
    def run(*messages):
        log = Log(tmp_path, ["tracks"], overwrite=True)
        for message in (Tracks(tracks=[]), *messages):
            log.write(message.topic, encode(message))
        log.close()

    run(Events()) if ours else (tmp_path / "events.jsonl").write_text('{"events": []}\n')
    run()
    assert (tmp_path / "events.jsonl").exists() != ours


@pytest.mark.parametrize(("overwrite", "written", "lines"), [(True, 50, 1), (True, 150, 2), (False, 50, 2)])
def test_a_resumed_log_replaces_only_an_earlier_runs_and_only_when_told(tmp_path, overwrite, written, lines):
    (path := tmp_path / "tracks.jsonl").write_text("{}\n")
    os.utime(path, (written, written))
    log = Log(tmp_path, ["tracks"], overwrite)
    log.resume(began=100)
    log.write("tracks", b"\x80")
    log.close()
    assert path.read_text() == "{}\n" * lines
