import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { replay } from "../../dist/index.js";
import { readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const BOARD = "nucleo-f401re";
const NARROWED = { board: BOARD, settings: { "tim.compare": "equality" } };
const SLOW_LOOP = "for (volatile int turn = 0; turn < 400; turn++) {}";

// [what, timer, rule, file, before, after]. The first two run by default, and all with EVERY_BUG=1.
const PLANTED = [
  ["a stale flag is kept", "tim5", "early", "us.c", "    TIM->SR = ~CC1;\n    TIM->DIER", "    TIM->DIER"],
  ["a second init restarts the count", "tim5", "jump", "us.c", "    if (TIM->CR1) return;\n", ""],
  ["a second init leaves the interrupt on", "tim5", "unrequested", "us.c", "    TIM->DIER = 0;\n    if", "    if"],
  ["a target takes too long to set", "tim5", "slow", "us.c", "    TIM->CCR1 =", `${SLOW_LOOP} TIM->CCR1 =`],
  ["the rate is an eighth off", "tim5", "rate", "us.c", "MHZ - 1", "MHZ * 8 / 7"],
  ["fire is forgotten", "rtc", "lost", "lp.c", "    is_fired = 1;\n", ""],
].slice(0, process.env.EVERY_BUG ? undefined : 2);

/** Builds our drivers with an edit, and with `main` in place of their own if it is given. */
function build([source, before, after]: string[], main?: string): string {
  cpSync("firmware", file("firmware"), { recursive: true });
  if (main) cpSync(main, file("firmware/mbed-driver/main.c"));
  const path = file(`firmware/mbed-driver/${source}`);
  expect(readFileSync(path, "utf8")).toContain(before);
  writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `mbed-driver.${BOARD}` } });
  return file(`firmware/images/mbed-driver.${BOARD}.elf`);
}

function verdictOf({ program, run }, edit: string[]) {
  const command = run.replace("tickwork run reproducer.elf", `node dist/cli/main.js run "${build(edit, program)}"`);
  const { status, stdout } = spawnSync(command, { shell: true, encoding: "utf8", input: "" });
  return [status, stdout.trim().split("\n").at(-1)];
}

describe("mbed's tickers", { timeout: 300_000 }, () => {
  it("give no finding when they are correct", async () => {
    const timers = process.env.EVERY_BUG ? ["tim5", "rtc"] : ["tim5"];
    const [result] = await warmCheck([{ ...NARROWED, image: readImage("mbed-driver"), timers }]);
    expect(result).toMatchObject({ status: "passed", findings: [] });
    expect(result.covered.filter(({ sweeps }) => sweeps > 50).map(({ timer }) => timer)).toEqual(timers);
  });

  it.each(PLANTED)("show that %s, with a trace and a program", async (what, timer, rule, ...edit) => {
    const job = { ...NARROWED, image: readFileSync(build(edit)), timers: [timer], bail: true, out: file(what) };
    const [{ findings }] = await warmCheck([job]);
    const finding = findings.find((each) => each.rule === rule);
    expect(finding, findings.map(({ id }) => id).join()).toMatchObject({ timer });
    expect(await replay(finding.trace)).toMatchObject({ identical: true, run: { status: "failed" } });
    expect(verdictOf(finding.reproducer, edit)).toEqual([1, expect.stringMatching(/^FAIL/)]);
    expect(verdictOf(finding.reproducer, [edit[0], "", ""])).toEqual([0, expect.stringMatching(/^PASS/)]);
  });
});
