import type { Board } from "../boards/board.js";
import { boardsNamed } from "../boards/catalog.js";
import { chipOf } from "../boards/chips.js";
import { parseElf } from "../cpu/image/elf.js";
import { checkFit } from "../cpu/image/fit.js";
import { isTypeScript, readImage } from "../runner/programs.js";
import { InputError, withContext } from "../sim/errors.js";

type Target = { readonly board: Board } & ({ readonly image: Uint8Array } | { readonly program: string });

export function loadFor(program: string, board: Board): Target {
  if (isTypeScript(program)) return { board, program };
  const image = readImage(program, board.name);
  const path = program.replaceAll("{board}", board.name);
  const firmware = withContext(path, () => parseElf(image));
  withContext(`${path} does not fit ${board.name}`, () => checkFit(firmware, chipOf(board)));
  return { board, image };
}

/** "all" stands for the boards that the program fits. */
export function targetsFor(program: string, names: readonly string[], folders?: readonly string[]): Target[] {
  const boards = boardsNamed(names, folders);
  if (!names.includes("all")) return boards.map((board) => loadFor(program, board));
  const targets: Target[] = [];
  const refusals = new Set<string>();
  for (const board of boards) {
    try {
      targets.push(loadFor(program, board));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusals.add(error.message);
    }
  }
  if (targets.length === 0) throw new InputError([...refusals].join("\n"));
  for (const refusal of refusals) process.stderr.write(`skipped: ${refusal}\n`);
  return targets;
}
