"""The viewer's server, as a program sees it."""

import asyncio
import http.client
import json
from urllib.parse import urlsplit

import aiohttp
import cv2
import numpy as np
from prometheus_client.parser import text_string_to_metric_families


def get(address, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode(errors="replace") if response.status != 101 else ""


def metric(address, name, **labels):
    families = text_string_to_metric_families(get(address, "/metrics")[1])
    samples = (one for family in families for one in family.samples if one.name == f"livetrack_{name}")
    return next((one.value for one in samples if labels.items() <= one.labels.items()), 0)


def visit(address, script):
    async def connect():
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{address}ws") as link:
            return await asyncio.wait_for(script(link), 90)

    return asyncio.run(connect())


async def picture(link, width=320, camera="cam0"):
    await link.send_json({"do": "show", "camera": camera, "width": width})
    async for message in link:
        if isinstance(data := message.data, bytes):
            end = 4 + int.from_bytes(data[:4])
            return json.loads(data[4:end]), cv2.imdecode(
                np.frombuffer(data[end:], np.uint8), cv2.IMREAD_COLOR
            )
    raise AssertionError(f"the viewer closed the link with {link.close_code} before it sent a picture")


async def ask(link, text):
    await link.send_str(text if isinstance(text, str) else json.dumps(text))
    async for message in link:
        if "reply" in (fields := message.json()):
            return fields["reply"]
    raise AssertionError(f"the viewer closed the link with {link.close_code} before it replied")
