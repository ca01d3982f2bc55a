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
