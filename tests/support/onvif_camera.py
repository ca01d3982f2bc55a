"""The ONVIF side of a camera, with the faults that real ones have."""

import base64
import hashlib
import re
import time
from datetime import datetime
from xml.etree import ElementTree

from tests.support.servers import Request, Server

FOREIGN = "127.0.0.9"
"""The address that it believes itself to have."""
LOGIN = "admin:s3cr&t<"
NAMESPACES = {
    "device": "http://www.onvif.org/ver10/device/wsdl",
    "media": "http://www.onvif.org/ver10/media/wsdl",
    "media2": "http://www.onvif.org/ver20/media/wsdl",
    "ptz": "http://www.onvif.org/ver20/ptz/wsdl",
}
SIZES = {"main": (1920, 1080), "sub": (640, 360), "third": (320, 180)}


class Declines(Exception):
    pass


class OnvifServer(Server):
    def __init__(self, sizes=SIZES, rtsp_port=554, wants="token", login=LOGIN, services=("media",), **quirks):
        """It `wants` a WS-Security `token`, a `digest` login, or `both`."""
        self.sizes, self.rtsp_port, self.wants, self.services = sizes, rtsp_port, wants, services
        self.clock_ahead = self.tells_ahead = 0.0
        self.hides_clock = self.is_old = self.has_position = False
        self.redirect = self.turret = None
        self.lacks = ()
        self.codecs, self.lenses, self.declines, self.least_timeout = {}, {}, (), 1
        self.actions, self.failed_logins, self.nonces, self.timeouts = [], 0, set(), []
        vars(self).update(quirks)
        super().__init__(_Soap, login=login, scheme="MD5", tls=quirks.get("tls"))

    @property
    def source(self):
        return self.url("onvifs" if self.tls else "onvif", "", self.login)

    def takes(self, envelope):
        token = {
            name: envelope.findtext(f".//{{*}}{name}")
            for name in ("Username", "Password", "Nonce", "Created")
        }
        if not token["Username"]:
            return False
        user, password = self.login.split(":", 1)
        digest = hashlib.sha1(
            base64.b64decode(token["Nonce"]) + (token["Created"] + password).encode()
        ).digest()
        age = time.time() + self.clock_ahead - datetime.fromisoformat(token["Created"]).timestamp()
        is_right = (token["Username"], base64.b64decode(token["Password"])) == (user, digest)
        is_fresh = abs(age) < 5 and token["Created"].endswith("Z") and token["Nonce"] not in self.nonces
        self.failed_logins += not (is_right and is_fresh)
        return is_right and is_fresh

    def answer(self, service, action, request):
        if service not in ("device", *self.services) or action in self.declines:
            raise Declines
        self.actions.append(action)
        return getattr(self, re.sub("([A-Z])", r"_\1", action).lower())(request, service == "media2") or ""

    def _get_system_date_and_time(self, *_):
        now = time.gmtime(time.time() + self.clock_ahead + self.tells_ahead)
        parts = zip(("Year", "Month", "Day", "Hour", "Minute", "Second"), now)
        fields = [f"<tt:{name}>{value}</tt:{name}>" for name, value in parts]
        date, clock = "".join(fields[:3]), "".join(fields[3:])
        return f"<tt:UTCDateTime><tt:Time>{clock}</tt:Time><tt:Date>{date}</tt:Date></tt:UTCDateTime>"

    def _get_services(self, *_):
        if self.is_old:
            raise Declines
        return "".join(
            f"<Service><Namespace>{NAMESPACES[name]}</Namespace><XAddr>{_address(name)}</XAddr></Service>"
            for name in ("device", *self.services)
        )

    def _get_capabilities(self, *_):
        tags = {"device": "Device", "media": "Media", "ptz": "PTZ"}
        listed = [(tags[name], _address(name)) for name in ("device", *self.services) if name in tags]
        return "".join(f"<tt:{tag}><tt:XAddr>{url}</tt:XAddr></tt:{tag}>" for tag, url in listed)

    def _get_profiles(self, request, is_media2):
        if is_media2 and request.findtext("{*}Type") != "All":
            return "".join(f'<Profiles token="{name}"/>' for name in self.sizes)
        profiles = ['<Profiles token="sound"><tt:Name>only</tt:Name></Profiles>']
        for name, (width, height) in self.sizes.items():
            parts = {
                "VideoSource": f"<tt:SourceToken>{self.lenses.get(name, 'lens')}</tt:SourceToken>",
                "VideoEncoder": f"<tt:Encoding>{self.codecs.get(name, 'H264')}</tt:Encoding><tt:Resolution>"
                f"<tt:Width>{width}</tt:Width><tt:Height>{height}</tt:Height></tt:Resolution>",
            } | ({"PTZ": ""} if "ptz" in self.services else {})
            tags = {(tag if is_media2 else f"tt:{tag}Configuration"): inside for tag, inside in parts.items()}
            content = "".join(f'<{tag} token="one">{inside}</{tag}>' for tag, inside in tags.items())
            content = f"<Configurations>{content}</Configurations>" if is_media2 else content
            if is_media2 or self.codecs.get(name) != "H265":
                profiles.append(f'<Profiles token="{name}">{content}</Profiles>')
        return "".join(profiles)

    def _get_stream_uri(self, request, is_media2):
        if (
            request.findtext("{*}Protocol" if is_media2 else "{*}StreamSetup/{*}Transport/{*}Protocol")
            != "RTSP"
        ):
            raise Declines
        name = request.findtext("{*}ProfileToken")
        uri = f"<tt:Uri>rtsp://them:theirs@{FOREIGN}:{self.rtsp_port}/{name}?channel=1&proto=Onvif</tt:Uri>"
        return uri if is_media2 else f"<MediaUri>{uri}</MediaUri>"

    def _get_configuration_options(self, *_):
        return f"<tt:PTZTimeout><tt:Min>PT{self.least_timeout}S</tt:Min><tt:Max>PT1M</tt:Max></tt:PTZTimeout>"

    def _continuous_move(self, request, _):
        self.timeouts.append(timeout := request.findtext("{*}Timeout"))
        if (seconds := float(timeout[2:-1])) < self.least_timeout:
            raise Declines
        self.turret.drive(time.monotonic(), _pan_tilt(request), seconds)

    def _stop(self, *_):
        self.turret.drive(time.monotonic(), (0, 0))

    def _get_status(self, *_):
        x, y = self.turret.position / 10 if self.has_position else (0, 0)
        return f'<PTZStatus><tt:Position><tt:PanTilt x="{x}" y="{y}"/></tt:Position></PTZStatus>'

    def _absolute_move(self, request, _):
        self.turret.position[:] = [10 * value for value in _pan_tilt(request)]


def _pan_tilt(request):
    return [float(request.find(".//{http://www.onvif.org/ver10/schema}PanTilt").get(name)) for name in "xy"]


def _address(service):
    return f"http://{FOREIGN}:8899/onvif/{service}_service"


class _Soap(Request):
    def date_time_string(self, timestamp=None):
        return super().date_time_string(time.time() + self.server.clock_ahead)

    def do_POST(self):
        camera, self.close_connection = self.server, True
        envelope = ElementTree.fromstring(self.rfile.read(int(self.headers["Content-Length"])))
        [request] = envelope.find("{http://www.w3.org/2003/05/soap-envelope}Body")
        namespace, action = request.tag[1:].split("}")
        service = next(name for name, one in NAMESPACES.items() if one == namespace)
        is_open = action == "GetSystemDateAndTime" and not camera.hides_clock
        if self.path != f"/onvif/{service}_service" or action in camera.lacks:
            return self.whole(b"<html>Not here", status=404)
        if camera.redirect and not is_open:
            return self.whole(b"", status=307, Location=camera.redirect + self.path)
        if camera.wants != "token" and not (is_open or camera.admits("POST", self.headers["Authorization"])):
            camera.failed_logins += bool(self.headers["Authorization"])
            return self.whole(b"<html>Unauthorized", status=401, **{"WWW-Authenticate": camera.challenges})
        if camera.wants == "digest" and envelope.find("{*}Header") is not None:
            return self._fault("wsse:InvalidSecurity", "An error was discovered processing the header")
        if camera.wants != "digest" and not (is_open or camera.takes(envelope)):
            return self._fault("ter:NotAuthorized", "Sender not Authorized")
        camera.nonces.add(envelope.findtext(".//{*}Nonce"))
        try:
            content = camera.answer(service, action, request)
        except Declines:
            return self._fault("ter:ActionNotSupported", "Optional Action Not Implemented")
        self._envelope(f'<{action}Response xmlns="{namespace}">{content}</{action}Response>')

    def _fault(self, code, reason):
        code = f"<e:Code><e:Value>e:Sender</e:Value><e:Subcode><e:Value>{code}</e:Value></e:Subcode></e:Code>"
        self._envelope(f"<e:Fault>{code}<e:Reason><e:Text>{reason}</e:Text></e:Reason></e:Fault>", 400)

    def _envelope(self, body, status=200):
        """It never says what `tt` stands for."""
        text = f'<e:Envelope xmlns:e="http://www.w3.org/2003/05/soap-envelope"><e:Body>{body}</e:Body></e:Envelope>'
        self.whole(text.encode(), "application/soap+xml", status=status)
