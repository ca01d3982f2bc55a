"""A notification service on loopback, for Apprise's json:// and ntfy://."""

import base64
import json
import time
from email.header import decode_header, make_header
from types import SimpleNamespace

from tests.support.servers import Request, Server

TOKEN = "hush-token"


class Phone(Server):
    seconds = 0
    """That it takes to answer."""

    def __init__(self, status=200, to_pictures=None):
        """It answers with `status`, but a picture with `to_pictures` and the topic `closed` with 403."""
        self.status, self.to_pictures, self.messages, self.refusals = status, to_pictures, [], 0
        super().__init__(_Post)

    def address(self, kind="json"):
        return self.url(kind, f"/{TOKEN}{'?mode=private' * (kind == 'ntfy')}")  # never ntfy's own server


class _Post(Request):
    def do_POST(self):
        phone, data = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        if data.startswith(b"{"):
            fields = json.loads(data)
            picture = next((base64.b64decode(one["base64"]) for one in fields.get("attachments", ())), None)
        else:
            fields = {
                name: str(make_header(decode_header(self.headers[f"X-{name}"])))
                for name in ("title", "message")
            }
            picture = data
        status = (picture and phone.to_pictures) or (403 if "closed" in self.path else phone.status)
        if status == 200:
            message = SimpleNamespace(
                title=fields["title"], body=fields["message"], picture=picture, time=time.time()
            )
            phone.messages.append(message)
        phone.refusals += status != 200
        time.sleep(phone.seconds)
        self.whole(b"{}", "application/json", status=status)
