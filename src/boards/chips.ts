import { InputError } from "../sim/errors.js";
import { unknownName } from "../sim/nearest.js";
import type { Board } from "./board.js";
import type { Chip } from "./chip.js";
import { KINETIS_CHIPS } from "./kinetis/chips.js";
import { STM32_CHIPS } from "./stm32/chips.js";

export const CHIPS: readonly Chip[] = [...KINETIS_CHIPS, ...STM32_CHIPS];

export function findChip(name: string): Chip {
  const chip = CHIPS.find((each) => each.name === name);
  if (chip) return chip;
  throw unknownName(
    "chip",
    name,
    CHIPS.map((each) => each.name),
  );
}

export function chipOf(board: Board): Chip {
  const chip = findChip(board.chip);
  for (const [name, hertz] of Object.entries(board.crystals)) {
    if (!chip.crystals.includes(name)) {
      throw new InputError(`${board.name}: ${chip.name} has no crystal "${name}", only ${chip.crystals.join(" and ")}`);
    }
    if (!Number.isSafeInteger(hertz) || hertz <= 0) {
      throw new InputError(`${board.name}: crystal ${name} must be a whole number of hertz, not ${hertz}`);
    }
  }
  return chip;
}

export const uartsOf = ({ interrupts }: Chip): string[] =>
  Object.keys(interrupts).flatMap((name) => /^((?:LP)?US?ART\d)(?:_RX_TX)?$/.exec(name)?.[1] ?? []);

export function timersOf({ family, interrupts }: Chip): string[] {
  if (family === "stm32")
    return Object.keys(interrupts).flatMap((name) => (/^TIM\d$/.test(name) ? name.toLowerCase() : []));
  // A PIT with one interrupt has two channels.
  return [...("PIT" in interrupts ? ["pit0"] : ["pit0", "pit1"]), "lptmr0"];
}

export function memoryOf({ memories }: Chip, kind: "flash" | "ram"): number {
  return memories.find((memory) => memory.kind === kind)?.size ?? 0;
}
