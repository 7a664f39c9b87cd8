import { existsSync, readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { dumpTrace, InputError, replay, Trace } from "../../dist/index.js";
import { frame, preamble } from "../../dist/trace/frames.js";
import { NUCLEO, tickwork } from "../command.js";
import { imagePath } from "../firmware.js";
import { scratchFolder } from "../scratch.js";
import { forge, record } from "./helpers.js";

const file = scratchFolder();
let [whole, events, trace] = [];

beforeAll(async () => {
  trace = await record(file("source.twt"), "echo", { input: "abq", traceLevel: "full" });
  events = [...trace.events()];
  const inChunks = events.flatMap((event, index) => (index % 20 === 19 ? [event, "flush"] : [event]));
  whole = readFileSync(forge(file("whole.twt"), trace, inChunks));
  trace = new Trace(file("whole.twt"));
});

function open(bytes) {
  try {
    const opened = new Trace(file("changed.twt", bytes));
    return { complete: opened.complete, events: [...opened.events()] };
  } catch (error) {
    if (error instanceof InputError) return { refused: error.message };
    throw error;
  }
}

describe("a damaged trace", () => {
  it("keeps every whole chunk when it is cut at any byte", async () => {
    const lengths = new Map();
    for (let cut = 1; cut < whole.length; cut++) {
      const { refused, complete, events: kept } = open(whole.subarray(0, cut));
      if (lengths.size === 0 && refused) {
        expect(refused).toMatch(/cut short within its header/);
        continue;
      }
      if (!lengths.has(kept.length)) expect(kept).toEqual(events.slice(0, kept.length));
      expect(complete).toBe(false);
      lengths.set(kept.length, cut);
    }
    expect([...lengths.keys()]).toEqual([0, 20, 40, 60, 80, events.length]);
    for (const [length, cut] of lengths) {
      const result = await replay(file("cut.twt", whole.subarray(0, cut)));
      expect(result).toMatchObject({ identical: true, events: length, warnings: [expect.stringMatching(/cut short/)] });
    }
  });

  it("is refused whichever byte has a flipped bit", () => {
    for (let at = 0; at < whole.length; at++) {
      const bytes = Buffer.from(whole);
      bytes[at] ^= 1 << (at % 8);
      expect(open(bytes).refused, `byte ${at}`).toMatch(/damaged|not a Tickwork trace|newer release/);
    }
  });

  it("never passes for whole after random edits", () => {
    const edit = fc.tuple(fc.nat(), fc.nat(40), fc.uint8Array({ maxLength: 40 }));
    const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const bytes = edits.reduce((old, [place, dropped, added]) => {
        const at = place % (old.length + 1);
        return Buffer.concat([old.subarray(0, at), added, old.subarray(at + dropped)]);
      }, whole);
      const { refused, complete, events: kept } = open(bytes);
      if (refused) return;
      expect(complete).toBe(bytes.equals(whole));
      expect(kept).toEqual(events.slice(0, kept.length));
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });

  it("gets a clear error, or opens, when the edits come with sound checksums", () => {
    const chunks = [0, 1, 2].map((number) => trace.chunk(number));
    const property = fc.property(fc.nat(2), fc.nat(700), fc.nat(255), (which, place, byte) => {
      const edited = chunks.map((chunk) => Buffer.from(chunk));
      edited[which][place % edited[which].length] = byte;
      const path = file(
        "edited.twt",
        Buffer.concat([preamble(), ...edited.map((chunk, number) => frame(number, chunk))]),
      );
      try {
        expect([...dumpTrace(new Trace(path))].length).toBeLessThanOrEqual(40);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    });
    fc.assert(property, { seed: 4, numRuns: 400 });
  });

  it("names what is wrong", () => {
    const patched = (at, word) => {
      const bytes = Buffer.from(whole);
      bytes.writeUInt32LE(word, at);
      return bytes;
    };
    expect(open(patched(8, 2)).refused).toMatch(/format version 2.*newer release/);
    expect(open(patched(12, 0xffff_fff0)).refused).toMatch(/claims 4294967280 bytes/);
    expect(open(readFileSync(imagePath("echo"))).refused).toMatch(/not a Tickwork trace/);
    expect(open(Buffer.concat([whole, whole])).refused).toMatch(/after the end/);
    expect(open(Buffer.concat([preamble(), frame(0, Buffer.alloc(50e6))])).refused).toMatch(/limit of 2 MiB/);
  });
});

describe.concurrent("a trace that cannot be written", () => {
  it.runIf(existsSync("/dev/full"))("says that the disk is full", async () => {
    const result = await tickwork(["run", "timers", ...NUCLEO, "--trace", "/dev/full"]);
    expect(result).toMatchObject({ code: 2, stderr: "error: cannot write /dev/full: the disk is full\n" });
  });

  it.each([
    ["a wrong image", () => ["run", file("wrong.elf", "no firmware")]],
    ["a program that does not load", () => ["run", file("throws.ts", "throw new Error('no')")]],
    ["a rate that the timer lacks", () => ["bench", "--freq", "83000000"]],
  ])("leaves the older one as it was after %s", async (name, args) => {
    const path = file(`${name}.twt`, "older");
    expect((await tickwork([...args(), ...NUCLEO, "--trace", path])).code).toBe(2);
    expect(readFileSync(path, "utf8")).toBe("older");
    expect(readdirSync(file(".")).filter((each) => each.startsWith(name))).toHaveLength(1);
  });

  it("does not take the place of the firmware", async () => {
    const path = file("app.elf", readFileSync(imagePath("echo")));
    expect((await tickwork(["run", path, ...NUCLEO, "--trace", path])).stderr).toMatch(/would be overwritten/);
  });
});
