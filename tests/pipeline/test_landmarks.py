"""Landmarks and a shape that is found, through the command."""

import numpy as np

from tests.support import clips, faces
from tests.support.running import livetrack, logged
from tests.support.shapes import jaccard, painted
from tests.support.swimmers import STRANGERS, swimmer, swimmers_model


def test_landmarks_are_logged_and_recorded_and_a_found_shape_takes_the_next_id(tmp_path):
    heads, truth = faces.film(faces.STRANGERS[0], 16, turn=0.1)
    outlines = [swimmer(STRANGERS[0], index, 235, 1) for index in range(16)]
    frames = [clips.backdrop() for _ in heads]
    for frame, head in zip(frames, heads):
        frame[:150, :160] = head[:, :160]
    video = clips.write(tmp_path / "video.mp4", list(map(painted, outlines, frames)))
    swimmers_model().save(tmp_path / "model.npz")
    faces.write_points(tmp_path / "first.pts", truth[0])
    flags = "--find --method condensation --model model.npz --landmarks first.pts --log log --record out.mp4"
    livetrack("run", video, *flags.split(), "--set", "spread=0.035", cwd=tmp_path)

    log = [message["tracks"] for message in logged(tmp_path / "log")]
    assert np.allclose(log[0][0]["landmarks"], truth[0], atol=0.01)
    face, found = log[-1]
    assert (face["id"], found["id"], face["contour"], found["landmarks"]) == (1, 2, None, None)
    assert faces.error_percent(face["landmarks"], truth[-1]) < 3
    assert jaccard(found["contour"], outlines[-1]) > 0.7
    x, y = np.array(face["landmarks"][9:], int).T
    drawn, bare = (clips.read(path)[0][-1][y, x, 1].astype(int) for path in (tmp_path / "out.mp4", video))
    assert np.median(drawn - bare) > 50
