import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { exportTrace } from "../../dist/index.js";
import { scratchFolder } from "../scratch.js";
import { record } from "../trace/helpers.js";

const file = scratchFolder();

it("writes chunks that protoc decodes with the schema alone", async () => {
  const bytes = readFileSync((await record(file("echo.twt"), "echo", { input: "q" })).path);
  const texts = [];
  for (let at = 12; bytes.readUInt32LE(at) > 0; at += 12 + bytes.readUInt32LE(at)) {
    const input = gunzipSync(bytes.subarray(at + 12, at + 12 + bytes.readUInt32LE(at)));
    texts.push(execFileSync("protoc", ["--decode=tickwork.trace.v1.Chunk", "proto/trace.proto"], { input }).toString());
  }
  expect(texts).toEqual([expect.stringContaining('chip: "STM32F401RE"'), expect.stringContaining("kind: INPUT")]);
  // That is how protoc shows a field that the schema lacks.
  expect(texts.join("")).not.toMatch(/^ *\d+[: ]/m);
});

it("writes a VCD file whose every change survives GTKWave's converter", async () => {
  exportTrace(await record(file("timers.twt"), "timers", { board: "frdm-k22f" }), "vcd", file("timers.vcd"));
  execFileSync("vcd2fst", [file("timers.vcd"), file("timers.fst")]);
  const times = (text) => text.toString().match(/^#\d+/gm);
  expect(times(execFileSync("fst2vcd", [file("timers.fst")]))).toEqual(times(readFileSync(file("timers.vcd"))));
});
