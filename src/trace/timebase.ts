import { Ratio } from "../sim/ratio.js";
import type { TraceEvent } from "./events.js";

const LABEL = /^([1-9]\d{0,399})(?:\/([1-9]\d{0,399}))? (\d{1,400})(?:\/([1-9]\d{0,399}))?$/;

export const timebaseLabel = (rate: Ratio, time: Ratio): string => `${rate} ${time}`;

export function parseTimebase(label: string): { rate: Ratio; time: Ratio } | undefined {
  const numbers = LABEL.exec(label)
    ?.slice(1)
    .map((digits = "1") => BigInt(digits));
  return numbers && { rate: Ratio.of(numbers[0], numbers[1]), time: Ratio.of(numbers[2], numbers[3]) };
}

/** Turns a trace's cycles into exact time. It must see the events in order. */
export class Timebase {
  // Time is (start + cycles * step) / scale seconds.
  private anchor = 0;
  private start = 0n;
  private step = 0n;
  private scale = 1n;

  see({ kind, cycle, label }: TraceEvent): void {
    const base = kind === "timebase" ? parseTimebase(label) : undefined;
    if (!base) return;
    const { rate, time } = base;
    this.anchor = cycle;
    this.start = time.numerator * rate.numerator;
    this.step = rate.denominator * time.denominator;
    this.scale = time.denominator * rate.numerator;
  }

  /** Since power-on, rounded down. */
  picoseconds(cycle: number): bigint {
    return ((this.start + BigInt(cycle - this.anchor) * this.step) * 1_000_000_000_000n) / this.scale;
  }
}
