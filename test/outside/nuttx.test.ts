import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { parseElf } from "../../dist/image/elf.js";
import { replay } from "../../dist/index.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const board = "nucleo-f401re";
const { WHOLE_SEARCH, EVERY_BUG } = process.env;

/** Builds our driver with an edit, and with `main` in place of its own if that is given. */
function build(flags = "", [before, after] = ["", ""], main?: string): string {
  cpSync("firmware", file("firmware"), { recursive: true });
  if (main) cpSync(main, file("firmware/nuttx-driver/main.c"));
  const path = file("firmware/nuttx-driver/tim.c");
  expect(readFileSync(path, "utf8")).toContain(before);
  writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `nuttx-driver.${board}`, FLAGS: flags } });
  return file(`firmware/images/nuttx-driver.${board}.elf`);
}

async function checked(path: string, more = {}) {
  const settings = WHOLE_SEARCH ? {} : { "tim.compare": "departure" };
  return (await warmCheck([{ board, image: readFileSync(path), settings, ...more }]))[0];
}

const VARIANTS = [
  ["-DNARROW -DTICK_US=100 -DBITS=16", 1e4, 16, "up_timer_start(&(struct timespec){0, 30000000})"],
  ["-DALARM", 1e6, 32, "up_alarm_start(&(struct timespec){4294, 967"],
  ["-DTICKS -DTICK_US=31", 32_258, 32, "up_timer_tick_start(300)"],
  ["-DALARM -DTICKS -DNARROW -DTICK_US=10", 1e5, 31, "up_alarm_tick_start(2147483"],
] as const;

it.each(VARIANTS)("probes a driver built with %s, and calls it across its wrap", (flags, hertz, bits, call) => {
  const driver = new FirmwareDriver(new Machine(board), parseElf(readFileSync(build(flags))));
  expect(driver.fixedCounters).toEqual([{ hertz, bits }]);
  const arm = step(driver.has("set", 0) ? "set" : "setAbsolute", { ticks: 300 });
  const steps = [step("nearWrap", { ticks: 200 }), arm, step("clear"), arm];
  const scenario = { timer: { device: 0, name: "tim5", channels: 1, hertz }, hertz, listed: true, steps, rounds: 1 };
  const story: string[] = [];
  const { run, violations } = new ScenarioPlayer(driver, resolvePolicy()).play(scenario, (text) => story.push(text));
  expect([violations, run.callbacks.length]).toEqual([[], 1]);
  expect(story.join("\n")).toContain(call);
});

it("refuses a clock whose steps are no whole number of microseconds", () => {
  const coarse = ["to_timespec(now_locked(), time)", "to_timespec((now_locked() * 2 / 61) * 61 / 2, time)"];
  expect(() => new FirmwareDriver(new Machine(board), parseElf(readFileSync(build("", coarse))))).toThrow(
    "no whole number of microseconds",
  );
});

it.each(["", ...(WHOLE_SEARCH ? VARIANTS.map(([flags]) => flags) : [])])(
  "finds nothing in our driver %s",
  async (flags) => expect(await checked(build(flags))).toMatchObject({ status: "passed", findings: [] }),
  600_000,
);

const CATCH_UP = "    if (now() >= deadline) TIM->EGR = COMPARE;\n";
const LEFT = "deadline > ticks ? deadline - ticks";
/** What, the rule, the flags and the edit. The first three are tried by default, and all with EVERY_BUG=1. */
const PLANTED = [
  ["a compare that the count has passed is missed", "lost", "", [CATCH_UP, ""]],
  ["a cancel reports a tenth of what is left", "result", "", [LEFT, "deadline > ticks ? (deadline - ticks) / 10"]],
  ["a count from before an overflow is taken for one after", "jump", "-DBITS=16", ["        count = TIM->CNT;\n", ""]],
  [
    "nothing is left beyond a wrap",
    "result",
    "-DBITS=16",
    [LEFT, "(deadline & TOP) > (ticks & TOP) ? deadline - ticks"],
  ],
  ["the time is read with no lock", "jump", "", ["to_timespec(now_locked(), time)", "to_timespec(now(), time)"]],
  ["a cancel leaves the timer running", "unrequested", "", ["#endif\n    TIM->DIER = UPDATE;\n", "#endif\n"]],
  ["the prescaler is one too great", "rate", "", ["TICK_US - 1;\n    TIM->ARR", "TICK_US;\n    TIM->ARR"]],
  [
    "an alarm is compared a tick early, and then missed",
    "lost",
    "-DALARM",
    [
      `    TIM->SR = ~COMPARE;\n    TIM->DIER = UPDATE | COMPARE;\n${CATCH_UP}`,
      "    TIM->CCR1 = (deadline - 1) & TOP;\n    TIM->DIER = UPDATE | COMPARE;\n",
    ],
  ],
  [
    "an alarm's cancel reports no time",
    "result",
    "-DALARM",
    ["    uint64_t ticks = now();\n#ifndef", "    uint64_t ticks = 0;\n#ifndef"],
  ],
] as const;

for (const [index, [what, rule, flags, edit]] of PLANTED.slice(0, EVERY_BUG ? undefined : 3).entries())
  it(`finds that ${what}`, async () => {
    const { findings } = await checked(build(flags, edit), { bail: true, out: file(`findings/${index}`) });
    const finding = findings.find((each) => each.rule === rule);
    expect(finding, JSON.stringify(findings.map(({ id }) => id))).toBeDefined();
    expect(await replay(finding.trace)).toMatchObject({ identical: true, run: { status: "failed" } });
    if (!EVERY_BUG && index === 0) return;
    const { program, run, whyNone } = finding.reproducer;
    if (EVERY_BUG && whyNone) return expect(whyNone).toMatch(/over a day|inside the call/);
    const verdictOf = (change?) => {
      const command = `node dist/cli/main.js run "${build(flags, change, program)}"`;
      const options = { shell: true, encoding: "utf8", input: "" } as const;
      return spawnSync(run.replace("tickwork run reproducer.elf", command), options).stdout.trim().split("\n").at(-1);
    };
    expect(verdictOf(edit)).toMatch(/^FAIL/);
    // To pass a race with the wrap, a program waits for thousands of wraps.
    if (EVERY_BUG || rule !== "jump") expect(verdictOf()).toMatch(/^PASS/);
  }, 600_000);
