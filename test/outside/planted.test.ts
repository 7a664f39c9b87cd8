import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { plansFor } from "../../dist/check/search/plans.js";
import { RateSearch } from "../../dist/check/search/rate-search.js";
import { SeenFailures } from "../../dist/check/search/shape.js";
import { Steering } from "../../dist/check/search/steering.js";
import { parseElf } from "../../dist/image/elf.js";
import { check, replay } from "../../dist/index.js";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";
import { PLANTED, PLANTED_LATE } from "./planted-bugs.js";

const file = scratchFolder();
const { WHOLE_SEARCH, EVERY_BUG } = process.env;

// Those whose reproducers are run: one for each judge and each kind of step. EVERY_BUG=1 takes all that are planted.
const REPRODUCED = [
  "the timer clock's doubling is ignored",
  "a short timeout is missed",
  "the period outlives a switch to one-shot",
  "the handler erases a flag that it never saw",
  "a target above the top calls back at the reset",
  "a reset inside a set passes for its match",
  "the handler's books are one short",
  "a one-shot alarm repeats",
  "a tick is lost at each restart",
  "stop returns with interrupts masked",
  "clear writes through a bad pointer",
  "a wait never ends on a stopped timer",
];
/** It loses 7 cycles in each call, which eight repeats do not add up to what a program can be sure of. */
const TOO_FINE = "the recovery pauses the counter";

function bugOf([what, timer, rule, source, ...edits], number) {
  const board = timer === "tim5" ? "nucleo-f401re" : "frdm-k22f";
  return { what, timer, rule, source, edits, board, out: file(`findings/${number}`) };
}

const BUGS = [...PLANTED, ...(WHOLE_SEARCH ? PLANTED_LATE : [])].map(bugOf);

/** Builds our drivers with `edits`, and with `main` in place of their own if it is given. */
function build({ board, source, edits }, main?: string, flags = ""): string {
  cpSync("firmware", file("firmware"), { recursive: true });
  if (main) cpSync(main, file("firmware/periph-timer/main.c"));
  const path = file(`firmware/periph-timer/${source}`);
  for (const [before, after] of edits) {
    expect(readFileSync(path, "utf8")).toContain(before);
    writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
  }
  execFileSync(file("firmware/build.sh"), { env: { ...process.env, ONLY: `periph-timer.${board}`, FLAGS: flags } });
  return file(`firmware/images/periph-timer.${board}.elf`);
}

function jobFor(bug) {
  const { board, timer, rule, out } = bug;
  // A part of the default search is enough for each, and keeps CI short.
  const part = {
    freq: timer === "lptmr0" ? 32_768 : 1e6,
    settings: { "tim.compare": "departure" },
    // Every scenario that hangs runs for this long.
    policy: rule === "hang" ? { "hang.cycles": 3000 } : {},
    bail: true,
  };
  return { board, image: readFileSync(build(bug)), timers: [timer], out, ...(WHOLE_SEARCH ? {} : part) };
}

const expectedIn = (findings, rule) =>
  findings.find(
    (each) => [each.id, ...each.aliases].some((id) => id.startsWith(`${rule}:`)) && each.dependsOn === null,
  );

/** Links the reproducer with the bug's driver, and runs it with the finding's own command. */
function verdictOf({ program, run }, bug, flags?: string) {
  const command = run.replace(
    "tickwork run reproducer.elf",
    `node dist/cli/main.js run "${build(bug, program, flags)}"`,
  );
  const { status, stdout } = spawnSync(command, { shell: true, encoding: "utf8", input: "" });
  return [status, stdout.trim().split("\n").at(-1)];
}

it("has each bug whose reproducer is to run", () => {
  expect(BUGS.map(({ what }) => what)).toEqual(expect.arrayContaining(REPRODUCED));
});

const hasStep =
  (wanted) =>
  ({ steps }) =>
    steps.some(({ op }) => op === wanted);
const KIND_OF_PLAN = {
  "a set unmasks before its last step": ({ rearmsInCall }) => rearmsInCall,
  "the top stays one short after a periodic alarm": hasStep("nearWrap"),
  "an interrupt that was only still pending makes a poll true": hasStep("poll"),
  "a slow rate's divider outlasts a second init": hasStep("init"),
};

it.each(PLANTED_LATE.map(bugOf))("has a plan which finds that $what", (bug) => {
  const driver = new FirmwareDriver(new Machine(bug.board), parseElf(readFileSync(build(bug))));
  const player = new ScenarioPlayer(driver, resolvePolicy({}));
  const timer = { device: 0, name: bug.timer, channels: 1, hertz: 1e6 };
  const { tick } = player.calibration(timer, 1e6);
  const failures = [];
  const base = { timer, hertz: 1e6, listed: true, steps: [], rounds: 1, watchWrap: false };
  const search = new RateSearch(player, base, tick, failures, new SeenFailures(), new Steering(""));
  const given = { refusedHertz: [], otherRates: [{ hertz: 1e4, ticks: 20 }] };
  for (const plan of plansFor({ role: "usual", tick, channels: 1, given, seed: 0 }))
    if (KIND_OF_PLAN[bug.what](plan)) search.try(plan);
  expect(failures.map(({ kind }) => kind)).toContain(bug.rule);
});

describe.each(["nucleo-f401re", "frdm-k22f"])("on %s", (board) => {
  const bugs = BUGS.filter((bug) => bug.board === board);
  const searches = new Map();

  beforeAll(async () => {
    const jobs = bugs.map(jobFor);
    const results = await (WHOLE_SEARCH ? check : warmCheck)(jobs);
    for (const [index, bug] of bugs.entries()) searches.set(bug, { job: jobs[index], ...results[index] });
  }, 1_800_000);

  for (const bug of bugs) {
    const { what, timer, rule, out } = bug;

    it(`finds that ${what} (${timer}, ${rule})`, async () => {
      let { job, findings } = searches.get(bug);
      // Most bugs break the expected rule first, and the rest of their search can be saved.
      if (!expectedIn(findings, rule)) [{ findings }] = await warmCheck([{ ...job, bail: false, out: `${out}-whole` }]);
      const finding = expectedIn(findings, rule);
      expect(finding, JSON.stringify(findings.map(({ id }) => id))).toMatchObject({
        timer,
        source: expect.stringMatching(/\.[ch]:\d+$/),
      });
      expect(await replay(finding.trace)).toMatchObject({ identical: true, run: { status: "failed" } });
    });

    if (EVERY_BUG ? rule === "register-misuse" || what === TOO_FINE : !REPRODUCED.includes(what)) continue;

    it(`writes a reproducer which shows that ${what}, and passes a correct driver`, () => {
      const { findings } = searches.get(bug);
      const finding = findings.find((each) => each.rule === rule && each.reproducer.program) ?? findings[0];
      const { reproducer } = finding;
      const excuse = finding.rule === "register-misuse" ? "uses a register" : "inside the call";
      if (EVERY_BUG && reproducer.whyNone) return expect(reproducer.whyNone).toContain(excuse);
      expect(verdictOf(reproducer, bug)).toEqual([1, expect.stringMatching(/^FAIL|^If no verdict/)]);
      for (const level of what === REPRODUCED[1] ? ["-O2", "-O0"] : ["-O2"])
        expect(verdictOf(reproducer, { ...bug, edits: [] }, level)).toEqual([0, expect.stringMatching(/^PASS/)]);
    });
  }
});
