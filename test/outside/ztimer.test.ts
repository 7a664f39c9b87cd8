import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { interfaceOf } from "../../dist/check/interfaces/recognise.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { search } from "../../dist/check/search/search.js";
import { survey } from "../../dist/check/search/survey.js";
import { parseElf } from "../../dist/image/elf.js";
import { replay } from "../../dist/index.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const BOARD = "nucleo-f401re";
const IMAGE = `firmware/images/ztimer-driver.${BOARD}.elf`;

type Edit = readonly [source: string, before: string, after: string];

/** Builds our list with an edit, and with `main` in place of its own if it is given. */
function build(edit?: Edit, main?: string): string {
  cpSync("firmware", file("firmware"), { recursive: true });
  if (main) cpSync(main, file("firmware/ztimer-driver/main.c"));
  if (edit) {
    const path = file(`firmware/${edit[0]}`);
    expect(readFileSync(path, "utf8")).toContain(edit[1]);
    writeFileSync(path, readFileSync(path, "utf8").replace(edit[1], edit[2]));
  }
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `ztimer-driver.${BOARD}` } });
  return file(IMAGE);
}

/** One of so many shares of a clock's search. WHOLE_SEARCH=1 takes it all. */
function searchPart(image: string, name: string, device: number, shares: number) {
  const firmware = parseElf(readFileSync(image));
  const driver = new FirmwareDriver(new Machine(BOARD), firmware, interfaceOf(firmware, name));
  const player = new ScenarioPlayer(driver, resolvePolicy());
  const { timers } = survey(player, [], true);
  const part = { share: 0, shares: process.env.WHOLE_SEARCH ? 1 : shares, thorough: false, bail: true, seed: 0 };
  return search(player, { ...part, timer: timers[device], otherTimer: timers[1 - device] }, () => {});
}

it.each([
  ["ztimer", 0],
  ["ztimer", 1],
  ["xtimer", 0],
])("finds nothing in our %s's clock %d", { timeout: 300_000 }, (name, device) => {
  const { failures, counts } = searchPart(IMAGE, name, device, 17);
  expect(failures).toEqual([]);
  expect(counts.sweeps).toBeGreaterThan(1);
});

const LIST = "ztimer-driver/list.c";
const PLANTED: [what: string, name: string, device: number, kind: RegExp, ...Edit][] = [
  ["a removal drops the timers behind it", "ztimer", 0, /lost|result/, LIST, "*link = timer->next;", "*link = 0;"],
  ["the list is not sorted", "xtimer", 0, /late|lost/, LIST, "*link && (*link)->left <= ticks", "*link"],
  ["an overdue timer wraps", "ztimer", 0, /lost/, LIST, "passed < each->left ? passed : each->left", "passed"],
  ["a millisecond is short", "ztimer", 1, /jump/, "ztimer-driver/clocks.c", "whole * 1000", "whole * 990"],
];

it.each(PLANTED)("finds that %s", { timeout: 300_000 }, (_, name, device, kind, ...edit) => {
  expect(searchPart(build(edit), name, device, 3).failures[0]?.kind).toMatch(kind);
});

it("blames the driver below the list, with a trace and a program", { timeout: 300_000 }, async () => {
  const edit: Edit = ["periph-timer/tim.c", "TIM->EGR = FLAG(channel);", "TIM->EGR = FLAG(channel + 1);"];
  const job = { board: BOARD, image: readFileSync(build(edit)), interface: "ztimer", timers: ["usec"], bail: true };
  const [{ findings }] = await warmCheck([{ ...job, settings: { "tim.compare": "equality" }, out: file("findings") }]);
  const [{ source, trace, reproducer, timer }] = findings;
  expect([timer, source]).toEqual(["tim5.usec", expect.stringMatching(/tim\.c:\d+$/)]);
  expect(await replay(trace)).toMatchObject({ identical: true, run: { status: "failed" } });
  const verdictWith = (planted?: Edit) => {
    const image = build(planted, reproducer.program);
    const command = reproducer.run.replace("tickwork run reproducer.elf", `node dist/cli/main.js run "${image}"`);
    return spawnSync(command, { shell: true, encoding: "utf8", input: "" }).stdout.trim().split("\n").at(-1);
  };
  expect(verdictWith(edit)).toMatch(/^FAIL/);
  expect(verdictWith()).toMatch(/^PASS/);
});
