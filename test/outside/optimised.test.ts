import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { scratchFolder } from "../scratch.js";
import { warmCheck } from "../warm-check.js";

const file = scratchFolder();

/** At the usual rates and under one reading, which keeps CI short. */
const PARTS = {
  "nucleo-f401re": [{ freq: 1e6, settings: { "tim.compare": "equality" } }],
  "frdm-k22f": [
    { timers: ["pit1"], freq: 1e6 },
    { timers: ["lptmr0"], freq: 32_768 },
  ],
};

/** WHOLE_SEARCH=1 builds each board at every level. The baseline's test in verdicts.test.ts searches the F401 at -O0. */
const LEVELS = { "nucleo-f401re": ["-Os"], "frdm-k22f": ["-O0", "-O2 -flto"] };

function jobsFor(board, flags) {
  const name = `periph-timer.${board}`;
  execFileSync("firmware/build.sh", [file("")], { env: { ...process.env, ONLY: name, FLAGS: flags } });
  const image = readFileSync(file(`${name}.elf`));
  return (process.env.WHOLE_SEARCH ? [{}] : PARTS[board]).map((part) => ({ flags, job: { board, image, ...part } }));
}

// The stored images are built with -O2, and correct-drivers.test.ts gives them the whole search.
it.each(Object.keys(PARTS))(
  "our C drivers give no finding on %s at other levels of optimisation",
  { timeout: 900_000 },
  async (board) => {
    const levels = process.env.WHOLE_SEARCH ? new Set(Object.values(LEVELS).flat()) : LEVELS[board];
    const builds = [...levels].flatMap((flags) => jobsFor(board, flags));
    const results = await warmCheck(builds.map(({ job }) => job));
    for (const [index, { flags }] of builds.entries()) {
      expect(results[index], flags).toMatchObject({ status: "passed", findings: [] });
      expect(results[index].covered[0].sweeps, flags).toBeGreaterThan(50);
    }
  },
);
