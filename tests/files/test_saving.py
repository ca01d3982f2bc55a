import os

from live.files.saving import write_whole


def test_a_file_is_on_the_disk_before_it_takes_its_name(tmp_path, monkeypatch):
    file, seen = tmp_path / "a.json", []
    file.write_text("old")
    monkeypatch.setattr(os, "fsync", lambda handle: seen.append((os.fstat(handle), file.read_text())))
    write_whole(file, b"newer")
    (draft, then), (folder, now) = seen
    assert (draft.st_size, then, folder.st_ino, now) == (5, "old", tmp_path.stat().st_ino, "newer")
