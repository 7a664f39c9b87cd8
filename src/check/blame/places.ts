import type { Firmware } from "../../image/firmware.js";
import { type Frame, type SourceLine, SourceLines } from "../../image/source-lines.js";
import type { Executed, Recording } from "./recording.js";

export interface Place extends SourceLine {
  /** The C function, inlined or not. */
  readonly function: string;
}

/** The lines from a function's first instruction to its last, if it has one statement between its braces. */
const ACCESSOR_LINES = 3;

const linesOfImage = new WeakMap<Firmware, SourceLines>();

export function linesOf(firmware: Firmware): SourceLines {
  const lines = linesOfImage.get(firmware) ?? new SourceLines(firmware.sections);
  linesOfImage.set(firmware, lines);
  return lines;
}

const isHeader = ({ file }: SourceLine): boolean => /\.(h|hh|hpp|inc)$/i.test(file);
export const folderOf = (path: string): string => path.replace(/[^\\/]*$/, "");
export const isSameLine = (first: SourceLine | null, second: SourceLine | null): boolean =>
  first?.path === second?.path && first?.line === second?.line;
const placeOf = ({ file, path, line, function: name }: Frame): Place => ({ file, path, line, function: name });
const keyOf = (frame: Frame): string => `${frame.path} ${frame.function}`;

/**
 * Finds an instruction's line in the driver. The driver is the source files that a call enters or that reach the timer,
 * and their own headers. Any other function, and a small accessor, stands for the line that called it.
 */
export class Places {
  private readonly lines: SourceLines;
  private readonly inlined = new Map<number, Frame[]>();
  private readonly short = new Map<string, boolean>();
  private readonly sources = new Map<string, SourceLine>();
  /** The functions that the checker calls. */
  private readonly entries = new Set<string>();
  /** For each function on the way to the timer, the lines that called it and the registers that it reached. */
  private readonly reached = new Map<string, { callers: Set<string>; addresses: Set<number> }>();

  constructor(firmware: Firmware, recordings: readonly Recording[]) {
    this.lines = linesOf(firmware);
    for (const { by, where, address } of recordings.flatMap(({ effects }) => effects)) {
      const frames = this.framesOf(by);
      for (const frame of where === "timer" ? frames : frames.slice(-1))
        if (!isHeader(frame)) this.sources.set(frame.path, frame);
      for (const [depth, frame] of where === "timer" ? frames.entries() : []) {
        const known = this.reached.get(keyOf(frame)) ?? { callers: new Set(), addresses: new Set() };
        known.addresses.add(address);
        known.callers.add(`${frames[depth + 1]?.function} ${frames[depth + 1]?.line}`);
        this.reached.set(keyOf(frame), known);
      }
    }
    for (const { executed } of recordings)
      for (const at of executed.filter(({ activation }, index) => activation !== executed[index - 1]?.activation))
        for (const frame of this.framesOf(at).slice(-1)) this.entries.add(keyOf(frame));
    // A fault can end a play in a file of the driver that has yet to reach the timer.
    const last = recordings[0]?.executed.at(-1);
    for (const frame of last ? this.framesOf(last).reverse() : [])
      if (!isHeader(frame) && (this.sources.size === 0 || this.isBeside(frame))) this.sources.set(frame.path, frame);
  }

  /** The driver's lines that are in progress at an instruction, the innermost first. */
  stack(executed: Executed): Place[] {
    const frames = this.framesOf(executed);
    const own = frames.filter((frame, depth) => depth === frames.length - 1 || this.isOwn(frame));
    return own.map(placeOf);
  }

  /** The same, with the small functions of the driver's files. */
  withHelpers(executed: Executed): Place[] {
    return this.framesOf(executed)
      .filter((frame) => this.isInDriver(frame))
      .map(placeOf);
  }

  /** The line of `executed` in the innermost function that is also running `other`. */
  shared(executed: Executed, other: Executed): Place | undefined {
    const [ours, theirs] = [executed, other].map((each) => this.stack(each).reverse());
    const parted = ours.findIndex((place, depth) => !isSameLine(place, theirs[depth] ?? null));
    return ours.at(parted);
  }

  /** The line in the outermost function that does more than call another, as a vector's stub does. */
  outermost(executed: Executed): Place | undefined {
    const frame = this.framesOf(executed).findLast((each) => this.isInDriver(each) && !this.isShort(each));
    return frame ? placeOf(frame) : this.stack(executed).at(-1);
  }

  /** Whether the instruction is from a file that is not the driver's. */
  isForeign(executed: Executed): boolean {
    return this.framesAt(executed.instruction.address)
      .slice(0, 1)
      .some((frame) => !this.isInDriver(frame));
  }

  of(executed: Executed): Place | null {
    return this.stack(executed)[0] ?? null;
  }

  /** The driver's statements that have no code, and would come just before this instruction. */
  emptyBefore({ instruction }: Executed): Place[] {
    return this.lines.emptyStatementsAt(instruction.address >>> 0).filter(({ path }) => this.sources.has(path));
  }

  framesOf({ instruction, calls }: Executed): Frame[] {
    const frames = [...this.framesAt(instruction.address)];
    for (let call = calls; call; call = call.outer) frames.push(...this.framesAt(call.pc));
    return frames;
  }

  framesAt(pc: number): Frame[] {
    const frames = this.inlined.get(pc) ?? this.lines.framesAt(pc >>> 0);
    this.inlined.set(pc, frames);
    return frames;
  }

  private isBeside({ path }: Frame): boolean {
    return [...this.sources.keys()].some((each) => folderOf(each) === folderOf(path));
  }

  private isInDriver(frame: Frame): boolean {
    return this.sources.has(frame.path) || (isHeader(frame) && this.isBeside(frame));
  }

  private isOwn(frame: Frame): boolean {
    if (!this.isInDriver(frame)) return false;
    if (!this.isShort(frame)) return true;
    // A short function that works the timer is the driver proper, unless each caller names another register to it.
    const reached = this.reached.get(keyOf(frame));
    if (!reached) return this.entries.has(keyOf(frame));
    return Math.min(reached.callers.size, reached.addresses.size) < ACCESSOR_LINES;
  }

  private isShort(frame: Frame): boolean {
    const key = `${keyOf(frame)} ${frame.ranges[0]}`;
    if (!this.short.has(key)) {
      const lines = frame.ranges
        .flatMap(([from, to]) => Array.from({ length: Math.min((to - from) >> 1, 256) }, (_, at) => from + 2 * at))
        .flatMap((pc) => this.framesAt(pc).find((each) => keyOf(each) === keyOf(frame))?.line ?? []);
      const isInlined = this.framesAt(frame.ranges[0]?.[0] ?? 0).at(-1)?.function !== frame.function;
      // An inlined copy has no code at its braces.
      this.short.set(
        key,
        lines.length > 0 && Math.max(...lines) - Math.min(...lines) < (isInlined ? 1 : ACCESSOR_LINES),
      );
    }
    return this.short.get(key) === true;
  }
}
