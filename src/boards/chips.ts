import { InputError } from "../sim/errors.js";
import { folded } from "../sim/names.js";
import { unknownName } from "../sim/nearest.js";
import type { Board, TimerName } from "./board.js";
import type { Chip } from "./chip.js";
import type { ChipLine } from "./chip-line.js";
import { FAMILIES } from "./families.js";
import type { ChipTimer } from "./timer.js";

export const CHIP_LINES: readonly ChipLine[] = Object.values(FAMILIES).flatMap(({ lines }) => lines);

/** Every Cortex-M has this one. */
const CORE_TIMER_BLOCK = "SysTick";

const built = new Map<string, Chip>();

function build(line: ChipLine, part: string): Chip {
  const chip = built.get(part) ?? line.build(part);
  built.set(part, chip);
  return chip;
}

/** One part of each line. */
export const sampleChips = (): Chip[] => CHIP_LINES.map((line) => build(line, line.parts[0]));

/** Takes a part number in any case, with or without its suffixes for package and temperature. */
export function lookUpChip(name: string): Chip | undefined {
  const known = built.get(name);
  if (known) return known;
  const typed = folded(name).toUpperCase();
  for (const { lines, suffix } of Object.values(FAMILIES)) {
    for (const line of lines) {
      const part = line.parts.find((each) => typed.startsWith(each) && suffix.test(typed.slice(each.length)));
      if (part) return build(line, part);
    }
  }
  return undefined;
}

export function findChip(name: string): Chip {
  const chip = lookUpChip(name);
  if (chip) return chip;
  const line = CHIP_LINES.find((each) => folded(name).toUpperCase().startsWith(each.name));
  throw unknownName("chip", `${name}`, line?.parts ?? CHIP_LINES.flatMap(({ parts }) => parts));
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
  Object.keys(interrupts).flatMap((name) => /^((?:LP)?US?ART\d+)(?:_RX_TX)?$/.exec(name)?.[1] ?? []);

export const timersOf = ({ timers }: Chip): TimerName[] => timers.map(({ name }) => name);

/** A clock that software keeps on a timer is named TIMER.CLOCK. */
export const hardwareOf = (name: string): string => (name.includes(".") ? name.split(".")[0] : name);

export const timerOf = ({ timers }: Chip, name: string | undefined): ChipTimer | undefined =>
  timers.find((timer) => timer.name === hardwareOf(name ?? ""));

/** The rate of a timer when nobody asks for another. One that the chip does not describe gets 1 MHz. */
export const usualHertzOf = (chip: Chip, name: string | undefined): number =>
  timerOf(chip, name)?.usualHertz ?? 1_000_000;

/** The names of all blocks that count time. */
export const timerBlocksOf = ({ timers, otherTimerBlocks }: Chip): string[] => [
  ...timers.map(({ block }) => block),
  ...otherTimerBlocks,
  CORE_TIMER_BLOCK,
];

export function memoryOf({ memories }: Chip, kind: "flash" | "ram"): number {
  return memories.find((memory) => memory.kind === kind)?.size ?? 0;
}
