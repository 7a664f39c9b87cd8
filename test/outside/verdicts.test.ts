import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { parseElf } from "../../dist/image/elf.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const board = "nucleo-f401re";

function edit(path, edits) {
  for (const [before, after] of edits) {
    expect(readFileSync(path, "utf8")).toContain(before);
    writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
  }
}

/** Our TIM driver, with edits. */
function build(level, ...edits) {
  cpSync("firmware", file("firmware"), { recursive: true });
  edit(file("firmware/periph-timer/tim.c"), edits);
  edit(file("firmware/build.sh"), [["-O2", level]]);
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `periph-timer.${board}` } });
  return readFileSync(file(`firmware/images/periph-timer.${board}.elf`));
}

it("fails on a second bug of a baselined rule and function, and on nothing else after a rebuild", async () => {
  const ARM = "    arm(channel, now + timeout);\n";
  const first = [ARM, `${ARM}    if (channel == 2) release(channel);\n`];
  const second = [ARM, `${ARM}    if (channel == 3) release(channel);\n`];
  const moved = ["static callback_t", "\n\n\nstatic callback_t"];
  const job = { board, freq: 1e6, settings: { "tim.compare": "departure" }, baseline: file("baseline.json") };
  const lostIn = ({ findings }, isKnown) =>
    findings.filter(({ rule, baselined }) => rule === "lost" && baselined === isKnown);

  const [written] = await warmCheck([{ ...job, image: build("-O2", first), updateBaseline: true }]);
  expect(written.status).toBe("passed");
  const later = [
    { image: build("-O0", first, moved), seed: 9 },
    { image: build("-O2", first, second) },
    { image: build("-O2") },
  ];
  const [rebuilt, both, mended] = await warmCheck(later.map((each) => ({ ...job, ...each })));
  expect(rebuilt).toMatchObject({ status: "passed", gone: [] });

  expect(both.status).toBe("failed");
  expect([true, false].map((isKnown) => lostIn(both, isKnown)[0])).toMatchObject([
    { id: "lost:tim5:timer_set", calls: expect.arrayContaining([expect.stringContaining("timer_set(0, 2,")]) },
    { id: "lost:tim5:timer_set", calls: expect.arrayContaining([expect.stringContaining("timer_set(0, 3,")]) },
  ]);

  expect(mended).toMatchObject({ status: "passed", findings: [] });
  expect(mended.gone.map(({ id }) => id)).toContain("lost:tim5:timer_set");
}, 600_000);

it("finds an interrupt that never ends inside init, without sitting out init's two seconds", () => {
  const driver = new FirmwareDriver(new Machine(board, {}), parseElf(build("-O2", ["DIER = 0;", "DIER = 1;"])));
  const timer = { device: 0, name: "tim5", channels: 4, hertz: 1e6 };
  const scenario = { timer, hertz: 1e6, listed: true, steps: [step("measure")], rounds: 1, watchWrap: false };
  expect(new ScenarioPlayer(driver, resolvePolicy()).play(scenario).violations).toMatchObject([{ rule: "hang" }]);
  expect(driver.machine.timeline.seconds().toNumber()).toBeLessThan(0.1);
});

describe("a callback's allowance", () => {
  const CALL = "        if (is_due) callback.function(";
  const before = (code) => [CALL, `        if (is_due) { ${code} }\n${CALL}`];
  const LONG_PATH = before(`{ volatile unsigned sum = 0; ${"sum += channel; ".repeat(110)}}`);

  function rulesBroken(image, policy = {}) {
    const driver = new FirmwareDriver(new Machine(board, {}), parseElf(image));
    const timer = { device: 0, name: "tim5", channels: 4, hertz: 1e6 };
    const steps = [step("set", { channel: 3, ticks: 50 })];
    const scenario = { timer, hertz: 1e6, listed: true, steps, rounds: 1, watchWrap: false };
    return new ScenarioPlayer(driver, resolvePolicy(policy)).play(scenario).violations.map(({ rule }) => rule);
  }

  it("grows with an unoptimised handler, unless the policy names the cycles", () => {
    const image = build("-O0", LONG_PATH);
    expect([rulesBroken(image), rulesBroken(image, { "late.cycles": 400 })]).toEqual([[], ["late"]]);
  });

  // Each wait is longer than the slack of the -O0 handler's own path, and shorter than the allowance's ceiling.
  it.each([
    ["a delay loop", before("for (volatile int turn = 0; turn < 150; turn++) {}")],
    ["a wait for ticks", before("for (const uint32_t from = TIM->CNT; TIM->CNT - from < 16; ) {}")],
    ["a target that is set too far", ["arm(channel, now + timeout)", "arm(channel, now + timeout + 12)"]],
  ])("does not grow with %s", (_, change) => {
    for (const level of ["-O0", "-O2"]) expect(rulesBroken(build(level, change))).toEqual(["late"]);
  });
});
