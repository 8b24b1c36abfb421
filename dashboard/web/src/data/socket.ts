/** A websocket that comes back by itself. */

import type { Message } from "../schema";

const RETRY_MS = 1000;
const GIVE_UP_MS = 6000; // a pulled cable closes nothing: only the silence tells

export class Socket {
  open = false;
  heardMs = 0;
  private triedMs = 0;
  private socket?: WebSocket;

  constructor(
    private readonly onOpen: () => void,
    private readonly onMessage: (message: Message) => void,
  ) {
    this.connect();
    setInterval(() => this.watch(), RETRY_MS);
  }

  private connect(): void {
    const url = new URL("ws?latest=true", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.socket = new WebSocket(url));
    this.triedMs = performance.now();
    socket.onopen = () => {
      this.open = true;
      this.heardMs = performance.now();
      this.onOpen();
    };
    socket.onmessage = ({ data }) => {
      this.heardMs = performance.now();
      this.onMessage(JSON.parse(data));
    };
    socket.onclose = () => (this.open = false);
  }

  private watch(): void {
    const old = this.socket;
    const silentMs = performance.now() - Math.max(this.heardMs, this.triedMs);
    if (!old || (old.readyState !== WebSocket.CLOSED && silentMs < GIVE_UP_MS)) return;
    if (old.readyState === WebSocket.CONNECTING) this.open = false;
    old.onopen = old.onmessage = old.onclose = null;
    old.close();
    this.connect();
  }
}
