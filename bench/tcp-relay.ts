import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export interface Relay {
  readonly url: string;
  /** The loopback URL to which new connections go. */
  target: string;
  /** Breaks every connection, as a failing network would. */
  sever(): void;
  close(): Promise<void>;
}

/** A loopback port that passes bytes on, and shows them to `onData`. */
export async function startRelay(target: string = "", onData?: (bytes: Buffer, from: Socket) => void): Promise<Relay> {
  const sockets = new Set<Socket>();
  const join = (from: Socket, to: Socket): void => {
    sockets.add(from);
    if (onData) from.on("data", (bytes) => onData(bytes, from));
    from.on("error", () => to.destroy()).pipe(to);
    from.on("close", () => {
      sockets.delete(from);
      to.destroy();
    });
  };
  const server = createServer({ noDelay: true }, (near) => {
    if (!relay.target) return void near.destroy();
    const far = connect({ host: "127.0.0.1", port: Number(new URL(relay.target).port), noDelay: true });
    join(near, far);
    join(far, near);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const relay: Relay = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    target,
    sever() {
      for (const socket of sockets) socket.destroy();
    },
    close() {
      relay.sever();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
  return relay;
}
