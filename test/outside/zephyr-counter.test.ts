import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { replay } from "../../dist/index.js";
import { readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();
const { EVERY_BUG } = process.env;
const BOARDS = { "tim.c": "nucleo-f401re", "pit.c": "frdm-k22f" };

// What, in which file, the rule, the text and what takes its place. EVERY_BUG=1 goes beyond the first three.
const PLANTED = [
  ["a late target is taken", "tim.c", "result", "is_absolute && guard > 0", "0 && guard > 0"],
  [
    "a refused set takes the alarm away",
    "tim.c",
    "lost",
    "return -EBUSY;\n    const",
    "return TIM->DIER &= ~FLAG(channel), -EBUSY;\n    const",
  ],
  ["a new top waits for the reload", "pit.c", "lost", "    PIT->TCTRL = 0;\n    PIT->TFLG = 1;", "    PIT->TFLG = 1;"],
  [
    "a target of 0 under a top is dropped",
    "tim.c",
    "lost",
    "    alarms[channel] = *alarm;",
    "    if (target == 0 && top.callback) return 0;\n    alarms[channel] = *alarm;",
  ],
  ["a late alarm does not expire", "tim.c", "lost", "if (is_late || distance", "if (distance"],
  [
    "a late alarm always expires",
    "tim.c",
    "unrequested",
    "if (is_late && !(alarm->flags & EXPIRE_WHEN_LATE)) return -ETIME;",
    "",
  ],
  [
    "the guard is half the range",
    "tim.c",
    "result",
    "distance(target, from) < guard",
    "distance(target, from) < TIM->ARR / 2",
  ],
  ["a short timeout is missed", "tim.c", "lost", " || distance(from, TIM->CNT) >= distance(from, target)", ""],
  ["an alarm ignores the top", "tim.c", "early", "alarm->ticks > room ?", "alarm->ticks > room && 0 ?"],
  ["ticks above the top are taken", "tim.c", "early", "if (alarm->ticks > TIM->ARR) return -EINVAL;", ""],
  ["the callback has another channel's data", "tim.c", "result", "alarms[channel].user_data", "alarms[0].user_data"],
  [
    "the callback has the timeout for a count",
    "tim.c",
    "result",
    "channel, TIM->CCR[channel],",
    "channel, alarms[channel].ticks,",
  ],
  [
    "a channel stays busy after its alarm",
    "tim.c",
    "duplicate",
    "continue;\n        TIM->DIER &= ~FLAG(channel);",
    "continue;",
  ],
  ["a top is changed under an alarm", "tim.c", "result", "if (TIM->DIER & ~UPDATE) return -EBUSY;", ""],
  ["a top that has been passed is taken", "tim.c", "result", "TIM->CNT > top.ticks", "0"],
  ["a top without a callback calls one", "tim.c", "fault", "if (top.callback) TIM->DIER", "TIM->DIER"],
  ["a stop does nothing", "tim.c", "early", "TIM->CR1 = 0;", ""],
  [
    "the top calls back once",
    "pit.c",
    "lost",
    "    PIT->TFLG = 1;\n    if",
    "    PIT->TFLG = 1;\n    PIT->TCTRL = RUNS;\n    if",
  ],
].map(([what, source, rule, before, after]) => ({ what, source, rule, before, after, board: BOARDS[source] }));

/** Builds our driver with the bug, and with `main` in place of its own if that is given. */
function build({ board, source, before, after }, main?: string): string {
  cpSync("firmware", file("firmware"), { recursive: true, filter: (path) => !path.endsWith(".elf") });
  if (main) cpSync(main, file("firmware/zephyr-driver/main.c"));
  const path = file(`firmware/zephyr-driver/${source}`);
  expect(readFileSync(path, "utf8")).toContain(before);
  writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `zephyr-driver.${board}` } });
  return file(`firmware/images/zephyr-driver.${board}.elf`);
}

const settingsFor = (board) => (board === BOARDS["tim.c"] ? { "tim.compare": "equality" } : {});

function statusOf({ program, run }, bug) {
  const command = run.replace("tickwork run reproducer.elf", `node dist/cli/main.js run "${build(bug, program)}"`);
  const { status, stdout } = spawnSync(command, { shell: true, encoding: "utf8", input: "" });
  return [status, /PASS|FAIL/.exec(stdout)?.[0]];
}

it.each(Object.values(BOARDS))("finds nothing in our own counter driver on %s", { timeout: 120_000 }, async (board) => {
  const image = readImage("zephyr-driver", board);
  const [result] = await warmCheck([{ board, image, settings: settingsFor(board), out: file("clean") }]);
  expect(result).toMatchObject({ status: "passed", findings: [] });
});

describe.each(EVERY_BUG ? PLANTED : PLANTED.slice(0, 3))("where $what", (bug) => {
  it(`finds ${bug.rule}, with a trace and a program that show it`, { timeout: 120_000 }, async () => {
    const { board, rule } = bug;
    const job = {
      board,
      image: readFileSync(build(bug)),
      settings: settingsFor(board),
      bail: true,
      out: file("found"),
    };
    const [{ findings }] = await warmCheck([job]);
    const ids = findings.flatMap(({ id, aliases }) => [id, ...aliases]);
    const finding = findings.find(({ id, aliases }) => [id, ...aliases].some((each) => each.startsWith(`${rule}:`)));
    expect(finding, ids.join()).toBeDefined();
    expect(await replay(finding.trace)).toMatchObject({ identical: true, run: { status: "failed" } });
    expect(statusOf(finding.reproducer, bug)).toEqual([1, "FAIL"]);
    if (EVERY_BUG) expect(statusOf(finding.reproducer, { ...bug, after: bug.before })).toEqual([0, "PASS"]);
  });
});
