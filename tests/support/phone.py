"""A notification service on loopback, for Apprise's json:// and ntfy://."""

import base64
import json
import time
from email.header import decode_header, make_header
from types import SimpleNamespace

from tests.support.servers import Request, Server

TOKEN = "hush-token"


class Phone(Server):
    def __init__(self, status=200, takes_pictures=True):
        self.status, self.takes_pictures, self.messages, self.refusals = status, takes_pictures, [], 0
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
        status = 400 if picture and not phone.takes_pictures else phone.status
        if status == 200:
            message = SimpleNamespace(
                title=fields["title"], body=fields["message"], picture=picture, time=time.time()
            )
            phone.messages.append(message)
        phone.refusals += status != 200
        self.whole(b"{}", "application/json", status=status)
