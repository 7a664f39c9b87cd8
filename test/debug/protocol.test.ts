import { once } from "node:events";
import { connect } from "node:net";
import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { debug } from "../../src/runner/debug.js";
import { readImage } from "../firmware.js";

const frame = (text) => {
  const sum = Buffer.from(text, "latin1").reduce((total, byte) => total + byte, 0) % 256;
  return `$${text}#${sum.toString(16).padStart(2, "0")}`;
};

/** A server of our own on a free port, and a client of it. */
async function client(program, options = {}) {
  const abort = new AbortController();
  onTestFinished(() => abort.abort());
  const port = await new Promise((onListening) =>
    debug(
      { board: "nucleo-f401re", image: readImage(program), ...options },
      { port: 0, signal: abort.signal, onListening },
    ),
  );
  const socket = connect(port, "127.0.0.1").setNoDelay().setEncoding("latin1");
  let received = "";
  socket.on("data", (text) => (received += text));
  const send = async (raw, answer = /\$([^#]*)#..$/) => {
    received = "";
    socket.write(raw, "latin1");
    while (!answer.test(received)) await once(socket, "data");
    return answer.exec(received)[1];
  };
  return { socket, send, ask: (packet) => send(frame(packet)) };
}

it("stops a busy or a sleeping core on Ctrl-C", async () => {
  const { send, ask } = await client("echo");
  for (const packet of ["c", "vCont;c"]) {
    await send(frame(packet), /(\+)/);
    expect(await send("\x03")).toMatch(/^T02/);
  }
  expect(await ask("m20000000,4")).toMatch(/^[\da-f]{8}$/);
});

it("refuses a wrong checksum, an endless packet and a bad address, and hangs up on a browser", async () => {
  const { socket, send, ask } = await client("echo");
  for (const raw of ["$g#00", `$${"0".repeat(20_000)}`]) expect(await send(raw, /([+-])/)).toBe("-");
  for (const packet of ["m70000000,4", "M20000000,ffffffff:00", "pffff", "G00", "Z0,zz"])
    expect(await ask(packet), packet).toMatch(/^E..$/);
  expect((await ask("m8000000,ffffffff")).length).toBeLessThanOrEqual(0x4000);
  const other = await client("echo");
  other.socket.write(`POST / HTTP/1.1\r\n\r\n${frame("g")}`);
  await once(other.socket, "close");
  expect([other.socket.bytesRead, socket.destroyed]).toEqual([0, false]);
});

it("answers every mutated packet, briefly, and goes on serving", async () => {
  const { ask } = await client("timers");
  const packets = `g p0f P0f=01020008 P10=00000001 m40000c24,4 me000ed00,40 M20000100,4:01020304 Me000ed0c,4:0400fa05
    M40023808,4:02000000 X20000100,2:ab Z0,8000200,2 z0,8000200,2 Z2,20000000,4 Hg1 T100 qThreadExtraInfo,100 qC bs
    qRcmd,74696d657273 qXfer:features:read:target.xml:0,100 qSupported:swbreak+`.split(/\s+/);
  const character = fc.oneof(
    fc.constantFrom(..."0123456789abcdef,:;=}-"),
    fc.integer({ min: 0, max: 255 }).map(String.fromCharCode),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), character), { maxLength: 4 });
  const mutate = (text, [at, cut, put]) =>
    text.slice(0, at % (text.length + 1)) + put + text.slice((at % (text.length + 1)) + cut);
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...packets), edits, async (packet, changes) => {
      const mutated = changes.reduce(mutate, packet);
      // These frame a packet, or rightly run on or end the connection.
      fc.pre(!/[$#]|^[cCsSkD]|^bc/.test(mutated));
      expect((await ask(mutated)).length).toBeLessThan(0x1_0000);
    }),
    { seed: 8, numRuns: 1500 },
  );
  expect(await ask("?")).toMatch(/^T05/);
});
