import type { Command } from "commander";
import { listBoards } from "../boards/catalog.js";
import { chipOf, memoryOf } from "../boards/chips.js";
import { boardDirOption } from "./arguments.js";
import { table } from "./print.js";

const kibibytes = (bytes: number): string => `${bytes / 1024} KiB`;

function printBoards({ json, boardDir }: { json?: boolean; boardDir?: string[] }): void {
  const boards = listBoards(boardDir).map((board) => {
    const chip = chipOf(board);
    return {
      ...board,
      core: chip.core.model,
      flash: memoryOf(chip, "flash"),
      ram: memoryOf(chip, "ram"),
      oscillators: chip.oscillators,
    };
  });
  const rows = boards.map((each) => [
    each.name,
    each.chip,
    each.core,
    kibibytes(each.flash),
    kibibytes(each.ram),
    each.console,
    each.timers.join(" "),
  ]);
  const heading = ["board", "chip", "core", "flash", "RAM", "console", "timers"];
  process.stdout.write(json ? `${JSON.stringify({ boards }, undefined, 2)}\n` : table([heading, ...rows]));
}

export function addBoardsCommand(parent: Command): void {
  parent
    .command("boards")
    .description("list the boards")
    .addOption(boardDirOption())
    .option("--json", "print them as JSON")
    .action(printBoards);
}
