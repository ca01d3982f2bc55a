// The WebSocket to the view node. It comes back by itself.

const RETRY_MS = 500;
const SILENT_MS = 5000; // the node reports several times a second

export class Link {
  #socket;
  #watchdog;
  #tickets = 0;
  #waiting = new Map();
  #onOpen;
  /** Resolves at the first connection. */
  opened = new Promise((resolve) => (this.#onOpen = resolve));

  /** `handlers` has `online(bool)`, `state(fields)` and `picture(fields, jpeg)`. */
  constructor(handlers) {
    this.handlers = handlers;
    this.#connect();
  }

  send(fields) {
    const open = this.#socket?.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(fields));
    return open;
  }

  /** Resolves to the reply, or rejects with the reason for a refusal. */
  ask(fields) {
    return new Promise((resolve, reject) => {
      const ticket = ++this.#tickets;
      if (!this.send({ ...fields, ticket })) return reject(new Error("There is no connection."));
      this.#waiting.set(ticket, (reply) => (reply.ok ? resolve(reply) : reject(new Error(reply.error))));
    });
  }

  #connect() {
    const address = new URL(`ws${location.search}`, location.href);
    address.protocol = address.protocol.replace("http", "ws");
    this.#socket = Object.assign(new WebSocket(address), {
      binaryType: "arraybuffer",
      onopen: () => this.#onOpen(this.handlers.online(true)),
      onmessage: ({ data }) => this.#receive(data),
      onclose: () => this.#drop(),
    });
    this.#expectMore();
  }

  #expectMore() {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#drop(), SILENT_MS);
  }

  #receive(data) {
    this.#expectMore();
    if (typeof data !== "string") {
      const length = new DataView(data).getUint32(0);
      const fields = JSON.parse(new TextDecoder().decode(new Uint8Array(data, 4, length)));
      return this.handlers.picture(fields, new Blob([new Uint8Array(data, 4 + length)], { type: "image/jpeg" }));
    }
    const { state, ticket, reply } = JSON.parse(data);
    if (state) return this.handlers.state(state);
    this.#waiting.get(ticket)?.(reply);
    this.#waiting.delete(ticket);
  }

  #drop() {
    clearTimeout(this.#watchdog);
    Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    this.#waiting.forEach((settle) => settle({ ok: false, error: "The connection was lost." }));
    this.#waiting.clear();
    this.handlers.online(false);
    setTimeout(() => this.#connect(), RETRY_MS);
  }
}
