import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { CoverageRecorder } from "../../dist/check/coverage/recorder.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { parseElf } from "../../dist/image/elf.js";
import { replay } from "../../dist/index.js";
import { readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const board = "nucleo-f401re";
const SLOW_WRITE = ["TIM->CCR1 = target;", "for (uint16_t from = TIM->CNT; (uint16_t)(TIM->CNT - from) < 3;) {}\n$&"];

/** Builds our driver with one edit, and with `main` in place of its own if that is given. */
function build(edit?: string[], main?: string, flags = "-DRTT_FREQUENCY=200000"): string {
  cpSync("firmware", file("firmware"), { recursive: true });
  if (main) cpSync(main, file("firmware/rtt-driver/main.c"));
  const source = readFileSync("firmware/rtt-driver/rtt.c", "utf8");
  if (edit) {
    expect(source).toContain(edit[0]);
    writeFileSync(file("firmware/rtt-driver/rtt.c"), source.replace(edit[0], edit[1]));
  }
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `rtt-driver.${board}`, FLAGS: flags } });
  return file(`firmware/images/rtt-driver.${board}.elf`);
}

async function checked(image, out, bail = true) {
  const job = { board, image, settings: { "tim.compare": "departure" }, bail, out: file(out) };
  return (await warmCheck([job]))[0];
}

it("passes our RTT driver beside another timer", async () => {
  expect(await checked(readImage("rtt-driver", board), "clean", false)).toMatchObject({
    status: "passed",
    findings: [],
  });
}, 120_000);

it("finds an overflow that is reported from before its callback was set", async () => {
  const image = readFileSync(build(["if (!(TIM->DIER & OVERFLOW)) TIM->SR = ~OVERFLOW;", ""], undefined, ""));
  const [finding] = (await checked(image, "overflow")).findings;
  expect(finding).toMatchObject({
    id: "early:tim3:rtt_set_overflow_cb",
    expected: expect.stringContaining("the overflow"),
  });
  expect(await replay(finding.trace)).toMatchObject({ identical: true, run: { status: "failed" } });
}, 120_000);

it("finds a write that takes longer than RTT_MIN_OFFSET, and its program shows that", async () => {
  const [{ id, reproducer }] = (await checked(readFileSync(build(SLOW_WRITE)), "slow")).findings;
  expect(id).toBe("lost:tim3:rtt_set_alarm");
  const verdicts = [SLOW_WRITE, undefined].map((edit) => {
    const run = `node dist/cli/main.js run "${build(edit, reproducer.program)}"`;
    const command = reproducer.run.replace("tickwork run reproducer.elf", run);
    return spawnSync(command, { shell: true, encoding: "utf8", input: "" }).stdout.trim().split("\n").at(-1);
  });
  expect(verdicts).toEqual([expect.stringMatching(/^FAIL/), expect.stringMatching(/^PASS/)]);
}, 120_000);

it("finds a count that tears, since its two bytes are read apart", async () => {
  const edit = [
    "{ return TIM->CNT; }",
    "{ const uint32_t high = TIM->CNT & 0xff00; return high | (TIM->CNT & 0xff); }",
  ];
  const { findings } = await checked(readFileSync(build(edit, undefined, "")), "torn");
  expect(findings[0]).toMatchObject({ rule: "jump", windowCycles: expect.any(Number) });
}, 120_000);

it("changes no cycle when a search skips a driver's polls", () => {
  const firmware = parseElf(readFileSync(build(SLOW_WRITE, undefined, "")));
  const timer = { device: 0, name: "tim3", channels: 1, hertz: 2000 };
  const [full, skipped] = [false, true].map((isSearch) => {
    const driver = new FirmwareDriver(new Machine(board, {}), firmware);
    if (isSearch) driver.coverage = new CoverageRecorder(driver.machine.core);
    const player = new ScenarioPlayer(driver, resolvePolicy());
    const runs = [0, 1, 2, 3, 5, 700, 20_001].map((cycles) => {
      const alarm = step("setAbsolute", { ticks: 20 });
      const steps = [step("edge", { cycles }), alarm, { ...alarm, context: "callback" }, step("wait", { ticks: 30 })];
      return player.play({ timer, hertz: 2000, listed: true, steps, rounds: 1, watchWrap: false }).run;
    });
    return { cycles: runs.map((run) => [run.stepCycles, run.callbacks]), reads: runs[0].caller.accesses.length };
  });
  expect(skipped.cycles).toEqual(full.cycles);
  expect(skipped.reads).toBeLessThan(full.reads / 50);
});
