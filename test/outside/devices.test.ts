import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { parseElf } from "../../dist/image/elf.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const board = "frdm-k22f";

/** Our Kinetis drivers, after edits that are each [file, before, after]. */
function build(...edits: string[][]) {
  cpSync("firmware", file("firmware"), { recursive: true });
  for (const [source, before, after] of edits) {
    const path = file(`firmware/periph-timer/${source}`);
    expect(readFileSync(path, "utf8")).toContain(before);
    writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
  }
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `periph-timer.${board}` } });
  return readFileSync(file(`firmware/images/periph-timer.${board}.elf`));
}

async function checkEdited(timer: string, freq: number, ...edits: string[][]) {
  const image = build(...edits);
  const [result] = await warmCheck([{ board, image, timers: [timer], freq, bail: true, out: file("findings") }]);
  return result;
}

const TWO_DEVICES = ["kinetis.c", "device < 3", "device < 2"];

it.each([
  ["init gets further with it", [["lptmr.c", "hertz != INPUT", "hertz != INPUT + 1"]]],
  [
    "it lists none for others",
    [TWO_DEVICES, ["kinetis.c", "return kind(device)->rates;", "return device < 3 ? kind(device)->rates : 0;"]],
  ],
])("fails a later device that refuses its listed rate, where %s", async (_, edits) => {
  expect((await checkEdited("lptmr0", 32_768, ...edits)).findings).toMatchObject([{ rule: "rate", timer: "lptmr0" }]);
});

it("passes firmware that has fewer devices than its board, and lists rates for any", async () => {
  const { status, reason, skipped } = await checkEdited("all", 10_000, TWO_DEVICES);
  expect([status, reason]).toEqual(["passed", "no findings; not checked: device 2"]);
  expect(skipped).toContainEqual({ name: "device 2", reason: "init accepts no common rate" });
});

it("refuses to pass a timer that is named and cannot be checked, and says why", async () => {
  await expect(checkEdited("lptmr0", 32_768, ["lptmr.c", "TFC = 4", "TFC = 6"])).rejects.toThrow(
    /no timer "lptmr0" to check; it has pit0, pit1; lptmr0: it uses what Tickwork leaves out/,
  );
});

it("leaves a misuse in another timer's handler to that timer's check", () => {
  const misuse = "$& UPPER(unit)->TCTRL = 0; (void)UPPER(unit)->CVAL;";
  const image = parseElf(build(["pit.c", "pits[unit].served = 1;", misuse]));
  const player = new ScenarioPlayer(new FirmwareDriver(new Machine(board), image), resolvePolicy());
  const [pit0, pit1] = [0, 1].map((device) => ({ device, name: `pit${device}`, channels: 1, hertz: 1e6 }));
  const rulesOf = (timer, otherTimer, ...steps) =>
    player
      .play({ timer, otherTimer, hertz: 1e6, listed: true, steps, rounds: 1, watchWrap: false })
      .violations.map(({ rule }) => rule);
  expect(rulesOf(pit0, undefined, step("set", { ticks: 5 }))).toContain("register-misuse");
  const beside = [step("init", { other: true }), step("set", { ticks: 5, other: true }), step("wait", { ticks: 20 })];
  expect(rulesOf(pit1, pit0, ...beside)).toEqual([]);
});

it("fails a device whose registers are at reserved addresses, and does not skip it", async () => {
  const { findings } = await checkEdited("1", 1e6, ["pit.c", "0x40037100 + (number)", "0x40037100 - (number)"]);
  expect(findings).toMatchObject([{ rule: "rate", timer: "pit1" }]);
});

const ONE_PIT = [
  ["pit.c", "CHANNEL(2 * (unit))", "CHANNEL(0 * (unit))"],
  ["pit.c", "CHANNEL(2 * (unit) + 1)", "CHANNEL(0 * (unit) + 1)"],
];

it("finds the clash of two devices that drive one timer", async () => {
  const { findings, skipped } = await checkEdited("pit0", 1e6, ...ONE_PIT);
  expect(findings[0].calls).toContain("timer_init(1, 1000000)");
  expect(findings[0].rule).not.toBe("result");
  expect(skipped).toContainEqual({ name: "device 1", reason: expect.stringContaining("pit0, as device 0 does") });
});

it("checks the devices that come after such a pair", async () => {
  const bug = ["lptmr.c", "    if (!running) return;\n", "    if (!running) return;\n    base += 100;\n"];
  expect((await checkEdited("lptmr0", 32_768, ...ONE_PIT, bug)).findings[0].timer).toBe("lptmr0");
});
