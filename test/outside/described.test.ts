import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { replay } from "../../dist/index.js";
import { readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const BOARD = "nucleo-f401re";
const EXAMPLE = "examples/alarm/alarm.interface.json";
const [DRIVER, MAIN] = ["alarm.c", "main.c"].map((name) => readFileSync(`examples/alarm/${name}`, "utf8"));
const file = scratchFolder();
const { EVERY_BUG } = process.env;

cpSync("firmware/lib", file("firmware/lib"), { recursive: true });
cpSync("firmware/build.sh", file("firmware/build.sh"));
cpSync("examples/alarm", file("examples/alarm"), { recursive: true });

function build(driver, main = MAIN, flags = "") {
  file("examples/alarm/alarm.c", driver);
  file("examples/alarm/main.c", main);
  execFileSync(file("firmware/build.sh"), [file("")], {
    env: { ...process.env, ONLY: `alarm.${BOARD}`, FLAGS: flags },
  });
  return file(`alarm.${BOARD}.elf`);
}

function without(text, driver = DRIVER) {
  expect(driver).toContain(text);
  return driver.replace(text, "");
}

async function checked(image, job) {
  const common = { board: BOARD, image, interface: EXAMPLE, settings: { "tim.compare": "equality" } };
  return (await warmCheck([{ ...common, ...job }]))[0];
}

function verdictOf({ program, run }, driver) {
  const command = run.replace(
    "tickwork run reproducer.elf",
    `node dist/cli/main.js run "${build(driver, readFileSync(program, "utf8"))}"`,
  );
  return spawnSync(command, { shell: true, encoding: "utf8", input: "" }).stdout.trim().split("\n").at(-1);
}

const CATCH_UP = "if ((uint16_t)(tim->CNT - from) >= microseconds) tim->EGR = FLAG(slot);";

describe("the example's driver", { timeout: 300_000 }, () => {
  it("comes out clean, with every line and branch reached", async () => {
    const { status, findings, code } = await checked(readImage("alarm", BOARD), {});
    expect([status, findings]).toEqual(["passed", []]);
    expect([code.lines.reached, code.branches.reached]).toEqual([code.lines.total, code.branches.total]);
  });

  it("has a finding whose trace needs no description, whose program shows it, and which other checks leave alone", async () => {
    const [driver, out] = [without(CATCH_UP), file("findings")];
    const [image, path] = [readFileSync(build(driver)), file("mine.json", readFileSync(EXAMPLE, "utf8"))];
    const { findings } = await checked(image, { interface: path, bail: true, out });
    expect(findings[0].id).toBe("lost:tim3:alarm_start");
    rmSync(path);
    const { trace, reproducer } = findings[0];
    expect(await replay(trace)).toMatchObject({ identical: true, run: { status: "failed" } });
    expect([verdictOf(reproducer, driver), verdictOf(reproducer, DRIVER)].map((line) => line.slice(0, 4))).toEqual([
      "FAIL",
      "PASS",
    ]);
    const slower = { ...JSON.parse(readFileSync(EXAMPLE, "utf8")), hertz: 500_000 };
    const recheck = (name) =>
      checked(image, { interface: file("other.json", JSON.stringify({ ...slower, name })), bail: true, out });
    const other = (await recheck("other")).findings[0];
    expect([trace, reproducer.program, other.trace].map(existsSync)).toEqual([true, true, true]);
    await recheck("alarm");
    expect([trace, reproducer.program, other.trace].map(existsSync)).toEqual([false, false, true]);
  });

  it.runIf(EVERY_BUG)("is found out where it keeps an old flag", async () => {
    const { findings } = await checked(readFileSync(build(without("tim->SR = ~FLAG(slot);"))), { bail: true });
    expect(findings.map(({ rule }) => rule)).toContain("early");
  });
});

/** The same driver behind an API that is unlike it in every way that a description can tell. */
const UNLIKE = `${DRIVER}
alarm_clock_t *volatile handle = &alarm_tim3;
struct { int unused; void (*hook)(int, alarm_clock_t *, unsigned); } hooks;
__attribute__((weak)) void on_alarm(int, alarm_clock_t *, unsigned) {}
static void relay(void *line) { (hooks.hook ? hooks.hook : on_alarm)(0, handle, (uintptr_t)line); }
int left(alarm_clock_t *clock, uint64_t *count) { *count = 0xffff - alarm_now(clock); return 0; }
int arm(alarm_clock_t *clock, uint64_t ticks, unsigned line, int mode)
{
    return ticks >> 16 || mode != -3 || !alarm_start(clock, line / 4 - 1, ticks, relay, (void *)line);
}
void disarm(unsigned line) { if (line == 4) alarm_cancel(handle, 0); BUG else alarm_cancel(handle, 1); }
`;

it.each([
  ["a weak function", "on_alarm", []],
  ...(EVERY_BUG ? [["a pointer variable", "callback", ["hooks + 4 = callback"]]] : []),
])("follows callbacks to %s, in a check and in its program", { timeout: 300_000 }, async (_, callback, hooking) => {
  const description = {
    ...{ version: 1, name: "unlike", hertz: 1e6, bits: 16, countsDown: true, devices: ["[handle]"], channels: [4, 8] },
    calls: {
      init: ["alarm_open(device)", ...hooking],
      read: "left(device, &count)",
      set: "arm(device, (uint64_t)ticks, channel, -3)",
      clear: "disarm(channel)",
    },
    callback: `${callback}(_, device, channel)`,
    errors: { arm: "nonzero", left: "negative" },
    bootUntil: "main",
    contract: { maskedCalls: ["set"], leastTicks: 2 },
  };
  const [correct, wrong] = ["", "else if (line == 8) {}"].map((bug) => UNLIKE.replace("BUG", bug));
  const image = readFileSync(build(wrong, MAIN, "-Wl,-u,left,-u,arm,-u,disarm"));
  const { findings } = await checked(image, {
    interface: file("unlike.json", JSON.stringify(description)),
    bail: true,
    out: file("unlike"),
  });
  expect(findings).toMatchObject([{ id: "unrequested:tim3:disarm", calls: expect.arrayContaining(["disarm(8)"]) }]);
  expect([wrong, correct].map((driver) => verdictOf(findings[0].reproducer, driver).slice(0, 4))).toEqual([
    "FAIL",
    "PASS",
  ]);
});
