import type { Level } from "./signal.js";
import type { Simulation } from "./simulation.js";

/** High, low, or not at all. */
export type Drive = boolean | undefined;

/** Who acts on a pin, strongest first: a resistor on the board beats the chip's weak pull. */
const CHIP = 0;
const OUTSIDE = 1;
const OUTSIDE_PULL = 2;
const CHIP_PULL = 3;

/** One pad of the chip. A floating pad reads low. */
export class Pin implements Level {
  private readonly listeners: ((level: boolean) => void)[] = [];

  /** `states[index]` holds two bits for each party: whether it acts, and its level. */
  constructor(
    readonly name: string,
    private readonly states: Uint8Array,
    private readonly index: number,
  ) {}

  get level(): boolean {
    for (let state = this.states[this.index]; state !== 0; state >>= 2) if (state & 1) return (state & 2) !== 0;
    return false;
  }

  onChange(listener: (level: boolean) => void): void {
    this.listeners.push(listener);
  }

  /** Drives the pin from outside the chip; undefined lets go. */
  drive(level: Drive): void {
    this.change(withParty(this.states[this.index], OUTSIDE, level));
  }

  /** Fits a pull resistor on the board. */
  pull(level: Drive): void {
    this.change(withParty(this.states[this.index], OUTSIDE_PULL, level));
  }

  /** The chip's side: its output stage and its internal pull. */
  driveFromChip(output: Drive, pull: Drive): void {
    this.change(withParty(withParty(this.states[this.index], CHIP, output), CHIP_PULL, pull));
  }

  private change(state: number): void {
    const before = this.level;
    this.states[this.index] = state;
    if (this.level !== before) for (const listener of this.listeners) listener(!before);
  }
}

function withParty(state: number, party: number, level: Drive): number {
  const bits = level === undefined ? 0 : level ? 3 : 1;
  return (state & ~(3 << (2 * party))) | (bits << (2 * party));
}

/** The pins of one port, named `${prefix}0` upwards. */
export function pinGroup(simulation: Simulation, prefix: string, count: number): Pin[] {
  const states = simulation.snapshots.track(new Uint8Array(count));
  return Array.from({ length: count }, (_, index) => new Pin(`${prefix}${index}`, states, index));
}

/** "PA0" and so on, for ports named by these letters. */
export function pinNames(prefix: string, letters: string, count: number): string[] {
  return [...letters].flatMap((letter) => Array.from({ length: count }, (_, index) => `${prefix}${letter}${index}`));
}
