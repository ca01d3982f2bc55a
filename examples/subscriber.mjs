// Prints each frame's boxes. In this folder: npm install, then node subscriber.mjs [tcp://HOST:PORT]
import { decode } from "@msgpack/msgpack";
import { Subscriber } from "zeromq";

const socket = new Subscriber();
socket.connect(process.argv[2] ?? "tcp://127.0.0.1:5556");
socket.subscribe("tracks/");
for await (const [, body] of socket) {
  const { camera, frame, tracks } = decode(body);
  console.log(JSON.stringify({ camera, frame, boxes: tracks.map((track) => track.box) }));
}
