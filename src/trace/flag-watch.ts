import type { Register } from "../sim/register.js";
import type { RegisterBlock } from "../sim/register-block.js";
import type { Simulation } from "../sim/simulation.js";
import type { TimerFlags } from "../sim/timer-flags.js";

/** Flags are sticky, so a timer that passes this many events without raising one has none left to raise. */
const MOST_IDLE_LOOKS = 64;

interface WatchedTimer {
  readonly registers: RegisterBlock;
  readonly flags: TimerFlags;
}

/** Reports each change of a timer's flags on its exact cycle, whether or not anything in the chip looks then. */
export class FlagWatch {
  private readonly timers;

  constructor(
    private readonly simulation: Simulation,
    timers: readonly WatchedTimer[],
    private readonly report: (register: Register, flags: number) => void,
  ) {
    this.timers = timers.map(({ registers, flags }) => ({
      registers,
      flags,
      masks: flags.registers.map(flagMask),
      seen: flags.registers.map(() => 0),
      idleLooks: 0,
      next: Infinity,
    }));
    for (const timer of this.timers) {
      timer.flags.onChange = () => {
        if (simulation.rehearsing) return;
        if (simulation.timeline.now < timer.next) timer.idleLooks = 0;
        this.sample(timer);
      };
    }
    simulation.timeline.onWatch = () => this.look();
  }

  /** For a change of clocks, which moves every timer's next event. */
  lookSoon(): void {
    const { timeline } = this.simulation;
    for (const timer of this.timers) Object.assign(timer, { next: timeline.now, idleLooks: 0 });
    timeline.watch(timeline.now);
  }

  private look(): void {
    if (this.simulation.rehearsing) return;
    for (const timer of this.timers) {
      if (timer.next > this.simulation.timeline.now) continue;
      timer.idleLooks++;
      timer.registers.peek(0);
      this.sample(timer);
    }
  }

  private sample(timer: FlagWatch["timers"][number]): void {
    const { flags, masks, seen } = timer;
    for (let index = 0; index < seen.length; index++) {
      const value = flags.registers[index].value & masks[index];
      if (value === seen[index]) continue;
      seen[index] = value;
      timer.idleLooks = 0;
      this.report(flags.registers[index], value);
    }
    timer.next = timer.idleLooks < MOST_IDLE_LOOKS ? flags.nextCycle() : Infinity;
    let soonest = Infinity;
    for (const { next } of this.timers) soonest = Math.min(soonest, next);
    this.simulation.timeline.watch(soonest);
  }
}

/** A flag is a field that the hardware sets and a write clears. */
export function flagsOf(register: Register): Register["fields"] {
  return register.fields.filter(({ access }) => access === "writeOneToClear" || access === "writeZeroToClear");
}

function flagMask(register: Register): number {
  return flagsOf(register).reduce((mask, field) => mask | field.mask, 0);
}
