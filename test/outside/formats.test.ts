import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { tickwork } from "../command.js";
import { imagePath } from "../firmware.js";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();

it.each(["nucleo-f401re", "frdm-k22f"])(
  "runs objcopy's HEX and raw images as it does the ELF file, on %s",
  async (board) => {
    const outcome = async (path) => {
      const { stdout } = await tickwork(["run", path, "--board", board, "--json"]);
      const { status, cycles, console } = JSON.parse(stdout).runs[0];
      return { status, cycles, console };
    };
    const expected = await outcome(imagePath("timers", board));
    for (const format of ["ihex", "binary"]) {
      execFileSync("arm-none-eabi-objcopy", ["-O", format, imagePath("timers", board), file(format)]);
      expect(await outcome(file(format))).toEqual({ ...expected, status: "passed" });
    }
  },
);
