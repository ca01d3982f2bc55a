import re
from pathlib import Path

import live
from tests.support.running import livetrack

NODE = """
import live

class Mine(live.Node):
    reads = (live.Tracks,)
    settings = runtime = feedback = tolerance = "mine"
    def run(self): raise SystemExit(3)
    tick = answer = run
    def step(self, tracks):
        self.last = tracks.frame
    def finish(self):
        print(self.last, self.settings, self.runtime)
"""


def test_a_node_has_the_members_that_the_docs_list():
    table = (Path(__file__).parents[3] / "docs/nodes.md").read_text().partition("| member |")[2]
    listed = {name for row in table.splitlines()[1:] for name in re.findall(r"`(\w+)", row.split("|")[1])}
    assert {name for name in [*vars(live.Node), *live.Node.__annotations__] if name[0] != "_"} == listed


def test_every_other_name_is_the_users_own(clip, tmp_path):
    (tmp_path / "mine.py").write_text(NODE)
    (tmp_path / "a.toml").write_text(f'[cameras.a]\nsource = "{clip}"\nnodes = ["mine.py:Mine"]')
    assert livetrack("launch", tmp_path / "a.toml").stdout == "89 mine mine\n"
