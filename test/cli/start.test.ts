import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { beforeEach, describe, expect, it } from "vitest";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();
const CACHE = file("cli/command.cache");
/** Stands in for the command. */
const COMMAND = '() => console.log("ran")';
/** Says what V8 was given. DISGUISE may first change what Node says of itself. */
const SPY = `const vm = require("node:vm");
eval(process.env.DISGUISE ?? "");
vm.Script = class extends vm.Script {
  constructor(source, options) {
    super(source, options);
    console.log(!options.cachedData ? "compiled" : this.cachedDataRejected ? "rejected" : "saved code");
  }
};
require("./cli/main.js");`;
const AFRESH = { status: 0, stdout: "compiled\nran\n", stderr: "" };

function start(env = {}, flags = []) {
  const options = { env: { ...process.env, ...env }, encoding: "utf8" } as const;
  const { status, stdout, stderr } = spawnSync(process.execPath, [...flags, file("spy.cjs")], options);
  return { status, stdout, stderr };
}
const pretending = (name, value) => ({
  DISGUISE: `Object.defineProperty(process, "${name}", { value: ${value} })`,
});

let saved: Buffer;
beforeEach(() => {
  rmSync(file("cli"), { recursive: true, force: true });
  file("spy.cjs", SPY);
  file("cli/command.js", COMMAND);
  cpSync("dist/cli/main.js", file("cli/main.js"));
  if (saved) writeFileSync(CACHE, saved);
  else start({ TICKWORK_SAVE_CODE: "1" });
  saved = readFileSync(CACHE);
});

describe("V8's saved code", () => {
  it("is used by the Node that made it", () => {
    expect(start()).toEqual({ ...AFRESH, stdout: "saved code\nran\n" });
  });

  it.each([
    ["version", pretending("versions", '{ ...process.versions, node: "20.15.9" }')],
    ["platform", pretending("platform", '"aix"')],
    ["architecture", pretending("arch", '"s390x"')],
    ["executable", pretending("execPath", "__filename")],
    ["NODE_OPTIONS", { NODE_OPTIONS: "--no-deprecation" }],
  ])("is not used with another %s", (_, env) => expect(start(env)).toEqual(AFRESH));

  it("is not used under other flags", () => expect(start({}, ["--no-opt"])).toEqual(AFRESH));

  it("is not used for another source of the same length, which V8 would not notice", () => {
    file("cli/command.js", COMMAND.replace("ran", "new"));
    expect(start()).toEqual({ ...AFRESH, stdout: "compiled\nnew\n" });
  });

  it.each([
    ["empty", () => ""],
    ["half written", () => saved.subarray(0, -100)],
    ["wrong in one bit", () => saved.map((byte, at) => (at === saved.length - 100 ? byte ^ 1 : byte))],
    ["without its seal", () => saved.subarray(saved.indexOf("\n") + 1)],
  ])("is not used when %s", (_, damaged) => {
    writeFileSync(CACHE, damaged());
    expect(start()).toEqual(AFRESH);
  });

  it("may be unreadable", () => {
    rmSync(CACHE);
    mkdirSync(CACHE);
    expect(start()).toEqual(AFRESH);
  });

  it("may be missing, and nothing is written to the install", () => {
    rmSync(CACHE);
    expect(start()).toEqual(AFRESH);
    expect(readdirSync(file("cli"))).toEqual(["command.js", "main.js"]);
  });
});

it("says so when Node is too old", () => {
  const stderr = expect.stringMatching(/^error: Tickwork needs Node 20 from 20\.15 on.*\n$/);
  expect(start({ DISGUISE: 'delete require("node:zlib").crc32' })).toEqual({ status: 2, stdout: "", stderr });
});
