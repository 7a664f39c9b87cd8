import type { Clock } from "./clock.js";
import type { Ratio } from "./ratio.js";
import type { Timeline } from "./timeline.js";

const BY_CYCLE = -1;
const BY_TIME = -2;

interface AlarmState {
  armed: boolean;
  /** The id of the clock whose tick is awaited, or how else the deadline was given. */
  basis: number;
  tick: number;
  time: Ratio | undefined;
  cycle: number;
}

export function idleAlarmState(): AlarmState {
  return { armed: false, basis: BY_CYCLE, tick: 0, time: undefined, cycle: Infinity };
}

/** One absolute deadline. Setting it again replaces it, and it stays right when clocks change or stop. */
export class Alarm {
  constructor(
    readonly order: number,
    readonly fire: () => void,
    private readonly timeline: Timeline,
    private readonly state: AlarmState,
  ) {}

  get armed(): boolean {
    return this.state.armed;
  }

  /** When it will fire: Infinity if it is not set, or its clock is stopped. */
  get cycle(): number {
    return this.state.cycle;
  }

  atTick(clock: Clock, tick: number): void {
    const { state } = this;
    if (state.armed && state.basis === clock.id && state.tick === tick) return;
    state.basis = clock.id;
    state.tick = tick;
    this.moveTo(clock.cycleOfTick(tick), true);
  }

  atCycle(cycle: number): void {
    this.state.basis = BY_CYCLE;
    this.moveTo(cycle, true);
  }

  /** `time` is in seconds since power-on. */
  atTime(time: Ratio): void {
    this.state.basis = BY_TIME;
    this.state.time = time;
    this.moveTo(this.timeline.cycleAt(time), true);
  }

  after(seconds: Ratio): void {
    this.atTime(this.timeline.seconds().plus(seconds));
  }

  cancel(): void {
    if (this.state.armed) this.moveTo(Infinity, false);
  }

  /** The timeline calls this after a change of clocks. */
  recompute(): void {
    const { armed, basis, tick, time } = this.state;
    if (!armed || basis === BY_CYCLE) return;
    if (basis === BY_TIME && time) this.atTime(time);
    else this.moveTo(this.timeline.clocks[basis].cycleOfTick(tick), true);
  }

  private moveTo(cycle: number, armed: boolean): void {
    const wasQueued = this.state.cycle !== Infinity;
    this.state.armed = armed;
    this.state.cycle = cycle;
    this.timeline.requeue(this, wasQueued);
  }
}
