import type { Board } from "../boards/board.js";
import { chipOf, findBoard, listBoards } from "../boards/catalog.js";
import { parseElf } from "../cpu/image/elf.js";
import { checkFit } from "../cpu/image/fit.js";
import { isTypeScript, readImage } from "../runner/programs.js";
import { InputError, withContext } from "../sim/errors.js";

export const boardsNamed = (names: readonly string[]): readonly Board[] =>
  names.includes("all") ? listBoards() : names.map((name) => findBoard(name));

export type Target = { readonly board: string } & ({ readonly image: Uint8Array } | { readonly program: string });

function loadFor(program: string, board: string): Target {
  if (isTypeScript(program)) return { board, program };
  const chip = chipOf(findBoard(board));
  const image = readImage(program, board);
  const path = program.replaceAll("{board}", board);
  const firmware = withContext(path, () => parseElf(image));
  withContext(`${path} does not fit ${board}`, () => checkFit(firmware, chip));
  return { board, image };
}

/** "all" stands for the boards that the program fits. */
export function targetsFor(program: string, boards: readonly string[]): Target[] {
  if (!boards.includes("all")) return boards.map((board) => loadFor(program, board));
  const targets: Target[] = [];
  const refusals = new Set<string>();
  for (const { name } of listBoards()) {
    try {
      targets.push(loadFor(program, name));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusals.add(error.message);
    }
  }
  if (targets.length === 0) throw new InputError([...refusals].join("\n"));
  for (const refusal of refusals) process.stderr.write(`skipped: ${refusal}\n`);
  return targets;
}
