import { expect, it } from "vitest";
import { listBoards } from "../../src/boards/catalog.js";
import { sampleChips } from "../../src/boards/chips.js";
import { tickwork } from "../command.js";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();

it.each(["timers", "threshold"])(
  "runs the example %s on every board and line",
  { timeout: 120_000 },
  async (example) => {
    const chips = sampleChips().map(({ name }) => name);
    const { stdout } = await tickwork(["run", example, "-b", "all", "--chip", chips.join(), "--json", "--input", ""]);
    expect(JSON.parse(stdout).runs.map(({ board, status, notices }) => [board, status, notices])).toEqual(
      [...listBoards().map(({ name }) => name), ...chips].map((name) => [name, "passed", []]),
    );
  },
);

it("scaffolds a board that passes its test", async () => {
  const inFolder = (args) => tickwork(args, undefined, { cwd: file("") });
  await inFolder(["board", "new", "mine"]);
  const { code, stdout } = await inFolder(["board", "test", "mine", "-j", "1"]);
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/7 passed, 0 failed[\s\S]*"ztimer": \{"adjustSet":\d+,"adjustSleep":\d+\}/),
  ]);
});
