import { type AddressInfo, createServer, type Socket } from "node:net";
import { setImmediate, setTimeout } from "node:timers/promises";
import { InputError } from "../sim/errors.js";
import type { Debuggee, Stop } from "./debuggee.js";
import { framed, PacketReader, toHex } from "./packets.js";
import { Stub } from "./stub.js";

const LOOPBACK = "127.0.0.1";
const TURN_MILLISECONDS = 5;

interface ServerOptions {
  /** 0 takes any free one. */
  readonly port: number;
  readonly signal?: AbortSignal;
  /** The cycle that a run may go to for now. */
  limit(): number;
  onListening?(port: number): void;
}

/** Serves one GDB at a time. The machine stands still unless GDB has told it to run, or has detached. */
class Server {
  private readonly stub = new Stub(this.debuggee, this.options.limit);
  private client: Socket | undefined;
  /** The run in progress. Taking it away stops it. */
  private run: Generator<void, Stop> | undefined;

  constructor(
    private readonly debuggee: Debuggee,
    private readonly options: ServerOptions,
    private readonly finish: (exitCode: number) => void,
  ) {}

  close(): void {
    this.run = undefined;
    this.client?.end();
    this.client?.unref();
  }

  accept(socket: Socket): void {
    socket.on("error", () => {});
    if (this.client) {
      socket.destroy();
      return;
    }
    const reader = new PacketReader();
    let acknowledges = true;
    [this.client, this.run] = [socket.setNoDelay().setEncoding("latin1"), undefined];
    socket.on("close", () => this.drop(socket));
    socket.on("data", (text: string) => {
      // Any web page can send a request to a loopback port, with packets in its body.
      if (/^[A-Z]{3,7} \S+ HTTP\//.test(text)) socket.destroy();
      for (const received of socket.destroyed ? [] : reader.read(text)) {
        if (received === "interrupt") this.stop({ why: "interrupt" });
        else if (acknowledges) socket.write(received === "corrupt" ? "-" : "+");
        if (typeof received === "string" || this.run) continue;
        acknowledges &&= received.packet !== "QStartNoAckMode";
        this.obey(received.packet, socket);
      }
    });
  }

  private obey(packet: string, socket: Socket): void {
    const answer = packet === "QStartNoAckMode" ? "OK" : this.stub.answer(packet);
    if (typeof answer === "string") this.send(answer);
    else if (!("leave" in answer)) void this.follow(answer);
    else {
      this.send("OK");
      if (answer.leave === "kill") this.finish(0);
      this.drop(socket);
      if (answer.leave === "detach") void this.follow(this.debuggee.resume(this.options.limit));
    }
  }

  private drop(socket: Socket): void {
    if (this.client !== socket) return;
    socket.end();
    [this.client, this.run] = [undefined, undefined];
    this.stub.clearPoints();
  }

  private async follow(run: Generator<void, Stop>): Promise<void> {
    const { debuggee, options } = this;
    this.run = run;
    for (let turnAt = Date.now() + TURN_MILLISECONDS; this.run === run; ) {
      const { done, value } = run.next();
      if (done) return this.stop(value);
      const mustWait = (): boolean =>
        this.run === run && (debuggee.isIdle || options.limit() <= debuggee.machine.timeline.now);
      if (!mustWait() && Date.now() < turnAt) continue;
      await setImmediate();
      while (mustWait()) await setTimeout(TURN_MILLISECONDS);
      turnAt = Date.now() + TURN_MILLISECONDS;
    }
  }

  private stop(stop: Stop): void {
    if (!this.run) return;
    this.run = undefined;
    if (stop.why === "fault") this.send(`O${toHex(`${stop.text}\n`)}`);
    if (stop.why === "exit") this.debuggee.machine.drainUart();
    this.send(this.stub.stopReply(stop));
    if (stop.why === "exit") this.finish(Number(stop.code !== 0));
    else if (!this.client) this.finish(Number(stop.why === "fault"));
  }

  private send(packet: string): void {
    this.client?.write(framed(packet), "latin1");
  }
}

/** Listens on loopback until GDB kills the run or the firmware exits. Gives 1 if the firmware failed, and otherwise 0. */
export function serveGdb(debuggee: Debuggee, options: ServerOptions): Promise<number> {
  const { port, signal } = options;
  if (!Number.isInteger(port) || port < 0 || port > 0xffff)
    throw new InputError(`a port is from 0 to 65535, not ${port}`);
  return new Promise((resolve, reject) => {
    const finish = (exitCode: number): void => {
      server.close();
      listener.close();
      resolve(exitCode);
    };
    const server = new Server(debuggee, options, finish);
    const listener = createServer((socket) => server.accept(socket));
    listener.on("error", ({ code, message }: NodeJS.ErrnoException) =>
      reject(new InputError(`cannot listen on port ${port}: ${code === "EADDRINUSE" ? "it is in use" : message}`)),
    );
    listener.listen(port, LOOPBACK, () => {
      options.onListening?.((listener.address() as AddressInfo).port);
      if (signal?.aborted) finish(0);
    });
    signal?.addEventListener("abort", () => finish(0), { once: true });
  });
}
