import { readFileSync, rmSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseElf } from "../../dist/image/elf.js";
import { SourceLines } from "../../dist/image/source-lines.js";
import { check, replay, sweep } from "../../dist/index.js";
import { NUCLEO, tickwork } from "../command.js";
import { imagePath, readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();

/** One channel of TIM5 at 1 MHz. `arm` is the body of `set`, and `extra` overrides other members. */
const driver = (arm, extra = "") => `export default ({ cpu, base, irq, inputHertz }) => {
  const put = (at, value) => cpu.write(base + at, value);
  const read = () => cpu.read(base + 0x24);
  const masked = (action) => { const state = cpu.disableInterrupts(); action(); cpu.restoreInterrupts(state); return 0; };
  const init = (hertz, callback) => {
    if (hertz !== 1e6) return -1;
    cpu.write(0x40023840, cpu.read(0x40023840) | 8);
    [[0xc, 0], [0x28, inputHertz / hertz - 1], [0x14, 1], [0, 1]].forEach(([at, value]) => put(at, value));
    cpu.enableInterrupt(irq, () => cpu.read(base + 0xc) & cpu.read(base + 0x10) && (put(0xc, 0), callback(0)));
    return 0;
  };
  const set = (channel, timeout) => channel ? -1 : masked(() => { const now = read(); ${arm} });
  return { width: 32, channels: 1, init, read, set, clear: (channel) => channel ? -1 : masked(() => put(0xc, 0)),
    start: () => put(0, 1), stop: () => put(0, 0), ${extra} };
};`;
const ARM = "put(0x34, now + timeout); put(0x10, 0); put(0xc, 2);";
const CAREFUL = `${ARM} if ((read() - now) >>> 0 >= timeout) put(0x14, 2);`;
const DEPARTURE = { "tim.compare": "departure" };

/** Each is a driver's text and its job's options. */
function checkDrivers(...drivers) {
  const jobs = drivers.map(([text, options], number) => ({
    board: "nucleo-f401re",
    driver: file(`driver-${number}.ts`, text),
    ...options,
  }));
  return check(jobs, { workers: 1 });
}

describe("a driver with a bug", () => {
  it("gets the calls, the window and a trace that replays, with any number of workers", async () => {
    const path = file("hasty.ts", driver(ARM));
    const args = ["check", path, ...NUCLEO, "--set", "tim.compare=departure", "--out", file("out")];
    const one = await tickwork([...args, "--json", "-j", "1"]);
    const { findings } = JSON.parse(one.stdout).runs[0];
    const { trace, calls, accesses, windowCycles } = findings[0];
    const recorded = readFileSync(trace);
    rmSync(trace);
    const two = await tickwork([...args, "-j", "2"]);
    expect([one.code, two.code, readFileSync(trace).equals(recorded)]).toEqual([1, 1, true]);
    expect(two.stdout.match(/tickwork replay .*/g)).toEqual([`tickwork replay '${trace}' --driver '${path}'`]);
    for (const text of [...calls, ...accesses, `${windowCycles} cycles`]) expect(two.stdout).toContain(text.trim());
    // The flag is erased if the count leaves the target between the read of CNT and the write of SR.
    const [read, erase] = ["TIM5.CNT", "TIM5.SR"].map((name) =>
      Number.parseInt(
        accesses.findLast((line) => line.includes(name)),
        10,
      ),
    );
    expect(findings).toMatchObject([
      {
        rule: "lost",
        timer: "tim5",
        calls: ["timer_init(0, 1000000)", "timer_set(0, 0, 0)"],
        windowCycles: erase - read,
      },
    ]);
    expect(await replay(trace, { program: path })).toMatchObject({ identical: true, run: { status: "failed" } });
    expect((await replay(trace, { program: file("mended.ts", driver(CAREFUL)) })).run.status).toBe("passed");
  });

  it("passes, unless it is strict, when the bug needs one reading of the hardware", async () => {
    const text = driver(`${ARM} if ((read() - now) >>> 0 > timeout) put(0x14, 2);`);
    const [result, strict] = await checkDrivers([text], [text, { strict: true, bail: true }]);
    expect(result.status).toBe("passed");
    expect(new Set(result.findings.map(({ dependsOn }) => dependsOn))).toEqual(new Set(["tim.compare=equality"]));
    expect(strict.status).toBe("failed");
  });

  it("is judged by the user's policy and waivers", async () => {
    const text = driver(`timeout = Math.min(timeout + 10, 2 ** 32 - 1); ${CAREFUL}`);
    const [waived, allowed] = await checkDrivers(
      [text, { settings: DEPARTURE, freq: 1e6, waive: ["late:tim5"] }],
      [text, { settings: DEPARTURE, policy: { "late.ticks": 11 } }],
    );
    expect(waived).toMatchObject({
      status: "passed",
      findings: [{ id: "late:tim5:timer_set", waived: true, windowCycles: null }],
    });
    expect(allowed.findings).toEqual([]);
  });

  it("does not pass with bail when its first failure is waived, and it has another", async () => {
    const text = driver(`timeout += 10; ${CAREFUL}`, "clear: (channel) => (channel ? -1 : 0)");
    const [{ status, findings }] = await checkDrivers([
      text,
      { settings: DEPARTURE, freq: 1e6, bail: true, waive: ["late"] },
    ]);
    expect([status, findings.map(({ rule }) => rule)]).toEqual(["failed", expect.arrayContaining(["unrequested"])]);
  });

  it.each([
    ["hang", "clear: () => { for (;;) read(); }"],
    ["fault", "clear: () => { throw new Error('no'); }"],
    ["irq-state", "clear: () => (cpu.disableInterrupts(), put(0xc, 0), 0)"],
    ["unrequested", "clear: (channel) => (channel ? -1 : 0)"],
  ])("is reported under %s", async (rule, extra) => {
    const options = { settings: DEPARTURE, policy: { "hang.cycles": 3000 }, bail: true };
    const [{ findings }] = await checkDrivers([driver(CAREFUL, extra), options]);
    expect(findings[0]).toMatchObject({ rule, function: "timer_clear" });
  });
});

it.concurrent.each([
  [[imagePath("echo")], /no timer_init.*-Wl,--undefined=timer_init/s],
  [[imagePath("periph-timer"), "--timer", "pit0"], /no timer "pit0"; it has tim5/],
  [["--policy", "late=1"], /no policy "late"/],
  [["--waive", "tardy"], /starts with a rule/],
])("refuses %j", async (args, message) => {
  expect(await tickwork(["check", ...args, ...NUCLEO])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
});

describe("source lines", () => {
  it.each([
    ["nucleo-f401re", "tim.c"],
    ["frdm-k22f", "kinetis.c"],
  ])("are read from the image for %s, and a damaged table gives none or some", (board, source) => {
    const { sections, symbols } = parseElf(readImage("periph-timer", board));
    const { address } = symbols.find("timer_stop");
    const text = readFileSync(`firmware/periph-timer/${source}`, "utf8").split("\n");
    const line = text.findIndex((each) => each.startsWith("void timer_stop")) + 1;
    expect(new SourceLines(sections).at(address)).toMatch(new RegExp(`periph-timer/${source}:${line}$`));
    const table = sections.find(({ name }) => name === ".debug_line");
    const property = fc.property(fc.nat(table.bytes.length - 1), fc.nat(255), (at, byte) => {
      const damaged = sections.map((each) => (each === table ? { ...each, bytes: each.bytes.with(at, byte) } : each));
      expect(["string", "undefined"]).toContain(typeof new SourceLines(damaged).at(address));
    });
    fc.assert(property, { seed: 5, numRuns: 500 });
  });
});

describe("sweep", () => {
  it("finds exactly the cycles on which an interrupt's update is lost", () => {
    let counter = 0;
    function* program({ cpu }, race) {
      counter = 0;
      race.interrupt(() => counter++);
      cpu.spend(20);
      const seen = counter;
      cpu.spend(7);
      counter = seen + 1;
      cpu.spend(100);
      yield* [];
    }
    const windows = sweep("nucleo-f401re", program, { to: 60, assert: () => expect(counter, "the count").toBe(2) });
    expect(windows).toEqual([{ from: 21, to: 27, cycles: 7, reason: expect.stringContaining("the count") }]);
  });
});
