import type { BootedDriver } from "./booted-driver.js";
import { type Calibration, patienceFor } from "./calibration.js";
import { Caller, type Narrator } from "./caller.js";
import type { Oracle } from "./oracle.js";
import type { Policy } from "./policy.js";
import { DEEP_SLEEP, isCall, type Scenario, type Step, step } from "./scenario.js";
import { LOST_TICKS, type Suspect, TimerCalls } from "./timer-calls.js";
import type { TickLength } from "./true-count.js";
import { NOTHING_MORE_ASKED, ticksText, Violation } from "./violation.js";

const PERIODS_WATCHED = 3;
const MOST_ALARMS_AWAITED = 8;
/** `nearWrap` looks at the count this far ahead, since a long wait makes it uncertain. */
const LAST_LOOK_TICKS = 0x4000;
const GOLDEN_RATIO = 0.618034;

/** One playing of a scenario, on a driver that has just booted. It lets time pass, and `TimerCalls` makes the calls. */
export class ScenarioRun {
  readonly caller: Caller;
  /** The cycle at which each step began, and then the one at which the last ended. */
  readonly stepCycles: number[] = [];
  readonly callbacks: { readonly cycle: number; readonly channel: number }[] = [];
  private readonly calls: TimerCalls;
  private readonly device = this.scenario.timer.device;
  private readonly inCallback: Step[] = [];
  /** Another channel's callback is no excuse for an alarm that was past its limit before that. */
  private overdue: { readonly noticedAt: number; readonly freeSince: number } | undefined;
  private masked = false;
  private maskedSince = 0;
  private wakesThread = false;
  /** The cycle of one of the timer's ticks. */
  private firstTick = 0;

  constructor(
    private readonly driver: BootedDriver,
    private readonly scenario: Scenario,
    private readonly policy: Policy,
    private readonly narrator?: Narrator,
  ) {
    this.caller = new Caller(driver, narrator, (device, channel, count) => this.callback(device, channel, count));
    this.calls = new TimerCalls(this.caller, scenario, policy, (ticks) => this.take(step("wait", { ticks })));
  }

  /** The rules that were broken. All but misuse end the scenario. With no calibration, it measures the timer. */
  play(calibration: Calibration | undefined, tickAt?: (hertz: number) => TickLength | undefined): Violation[] {
    if (tickAt) this.calls.tickAt = tickAt;
    const { misuses, stack } = this.caller;
    try {
      if (calibration) this.playSteps(calibration);
      else this.calls.measure();
      return misuses;
    } catch (error) {
      if (error === NOTHING_MORE_ASKED) return misuses;
      if (!(error instanceof Violation)) throw error;
      const inCode = ["hang", "fault", "irq-state", "no-switch"].includes(error.rule);
      if (inCode) this.calls.suspect = { name: stack.at(-1)?.name ?? "handler" };
      // A handler runs after most mistakes about an alarm, and makes few of them.
      else if (!["jump", "drift", "duplicate"].includes(error.rule)) this.calls.suspect = this.calls.lastCall;
      // What the other timer does wrong by itself is for its own check to find.
      return inCode && (stack.at(-1)?.device ?? this.device) !== this.device ? misuses : [...misuses, error];
    }
  }

  get suspect(): Suspect {
    return this.calls.suspect;
  }

  private get oracle(): Oracle {
    return this.calls.oracle;
  }

  private get tickCycles(): number {
    return this.oracle.tick.cycles;
  }

  /** Less than a wrap, after which a missed target comes round. */
  private get lostTicks(): number {
    return Math.min(LOST_TICKS, this.oracle.tick.range / 2);
  }

  private playSteps({ tick, start }: Calibration): void {
    const { driver, policy, stepCycles } = this;
    const { hertz, steps, rounds } = this.scenario;
    driver.patience = patienceFor(policy, tick.cycles);
    this.calls.begin(tick, hertz);
    driver.idle(start.cycle);
    this.oracle.count.assume(start.low, start.high, start.cycle);
    const middle = (start.low + start.high) / 2;
    this.firstTick = start.cycle - (middle - Math.floor(middle)) * tick.cycles;
    for (let round = 0; round < rounds; round++) {
      if (round > 0) this.wait(driver.now + Math.floor(((round * GOLDEN_RATIO) % 1) * tick.cycles));
      for (const each of steps) {
        stepCycles.push(driver.now);
        if (each.op !== "edge" || round === 0) this.take(each);
      }
      if (rounds > 1) this.calls.read();
    }
    stepCycles.push(driver.now);
    this.windUp();
  }

  private take(each: Step): void {
    const { driver, narrator, firstTick, tickCycles } = this;
    const { op, ticks, cycles, context } = each;
    if (isCall(each) && context === "callback") this.inCallback.push(each);
    else if (isCall(each) && context === "urgent") {
      driver.outrankTimers();
      driver.interruptIn(cycles, () => {
        narrator?.(`(a more urgent interrupt, raised ${cycles} cycles later, makes the next call)`);
        this.calls.make(each);
      });
    } else if (isCall(each) && context === "interrupt") {
      driver.interruptIn(cycles, () => {
        narrator?.(`(an interrupt, raised ${cycles} cycles into that call, makes the next one)`);
        this.calls.make(each);
      });
    } else if (isCall(each)) this.calls.make(each);
    else if (op === "mask" || op === "unmask") this.mask(op === "mask");
    else if (op === "sleep") this.sleep(each.flags === DEEP_SLEEP);
    else if (op === "wake") this.wakesThread = true;
    else if (op === "nearWrap") this.nearWrap(ticks);
    else if (op === "edge") {
      const edge = Math.ceil((driver.now + cycles - firstTick) / tickCycles);
      this.wait(Math.ceil(firstTick + edge * tickCycles) - cycles);
      if (cycles > 0) narrator?.(`(${cycles} cycles before a tick)`);
    } else {
      narrator?.(`(wait ${op === "wait" ? ticksText(ticks) : `${cycles} cycles`})`);
      this.wait(driver.now + Math.ceil(op === "wait" ? ticks * tickCycles : cycles));
    }
  }

  private callback(device: number, channel: number, count?: number): void {
    const { driver, caller } = this;
    if (this.calls.isInitialising) return;
    const isOthers = driver.api.contract.othersMayCallBack
      ? device !== this.device
      : this.calls.otherIsReady && device === this.scenario.otherTimer?.device;
    if (device !== this.device && !isOthers)
      throw new Violation("unrequested", "callbacks with the argument that init was given", "one had another");
    if (!isOthers) {
      if (!this.calls.oracle) throw new Violation("unrequested", "no callback before an alarm is set", "one came");
      this.callbacks.push({ cycle: driver.now, channel });
      const freeSince =
        this.overdue?.noticedAt === this.calls.freeSince ? this.overdue.freeSince : this.calls.freeSince;
      const isAfterWrite = this.calls.lastCall.write !== undefined;
      if (count !== undefined) this.oracle.checkTrigger(channel, count, driver.now);
      this.oracle.callback(channel, driver.now, caller.stack.length > 0 ? driver.now : freeSince, isAfterWrite);
      if (caller.stack.length === 0 && driver.now > this.limit) this.overdue = { noticedAt: driver.now, freeSince };
      if (caller.stack.length === 0 && this.calls.suspect.name !== "handler") this.calls.suspect = { name: "handler" };
    }
    driver.answerCallback();
    if (this.wakesThread && !isOthers && driver.exception !== 0) {
      this.narrator?.("(the callback wakes a thread)");
      driver.wakeThread();
    }
    const next = isOthers ? undefined : this.inCallback.shift();
    if (next) {
      this.narrator?.(`(the callback makes the next call${next.cycles > 0 ? `, after ${next.cycles} cycles` : ""})`);
      driver.idle(driver.now + next.cycles);
      this.calls.make(next);
    }
    this.calls.freeSince = driver.now;
  }

  private mask(masked: boolean): void {
    if (masked === this.masked) return;
    this.narrator?.(this.driver.api.printMask(masked), true);
    [this.masked, this.calls.freeSince] = [masked, this.driver.now];
    this.maskedSince = this.driver.now;
    this.driver.mask(masked);
  }

  private nearWrap(ticks: number): void {
    // The count would never get there, and the wait would take millions of callbacks.
    if (this.oracle.resetter !== undefined) throw NOTHING_MORE_ASKED;
    for (const short of [ticks < LAST_LOOK_TICKS ? LAST_LOOK_TICKS : ticks + LAST_LOOK_TICKS, ticks]) {
      const left = this.oracle.tick.range - short - this.calls.read().value;
      this.narrator?.(`(wait ${ticksText(Math.max(left, 0))})`);
      this.wait(this.driver.now + Math.ceil(left * this.tickCycles));
    }
  }

  /** The cycle after which the first callback that is owed is late. */
  private get limit(): number {
    return this.masked ? Infinity : Math.max(this.oracle.dueCycle, this.calls.freeSince) + this.policy["late.cycles"];
  }

  /** Lets time pass. A callback that misses its limit is waited for, to tell late from lost. */
  private wait(cycle: number): void {
    const { driver, callbacks } = this;
    const longestMask = this.masked ? driver.fixedCounters?.[this.device]?.list?.longestMask : undefined;
    if (longestMask && cycle - this.maskedSince > longestMask * this.tickCycles) throw NOTHING_MORE_ASKED;
    while (driver.now < cycle) {
      const { limit } = this;
      const overdue = driver.now > limit;
      const end = Math.ceil(overdue ? limit + this.lostTicks * this.tickCycles : Math.min(cycle, limit + 1));
      const before = callbacks.length;
      const reached = driver.idle(end, () => callbacks.length > before);
      if (overdue && callbacks.length === before) throw this.oracle.lost(driver.now);
      if (!reached) return;
    }
  }

  /** Sleeps until the first callback that is owed. */
  private sleep(deep: boolean): void {
    const { driver, caller, callbacks, device } = this;
    const { timeline } = driver.machine;
    const [before, rate] = [callbacks.length, timeline.cyclesPerSecond];
    for (let naps = 0; naps < MOST_ALARMS_AWAITED && callbacks.length === before && this.limit < Infinity; naps++) {
      const count = deep ? caller.read(device).value : 0;
      if (callbacks.length > before) return;
      this.narrator?.(deep ? "(deep sleep: WFI with SLEEPDEEP)" : "(sleep: WFI)");
      const end = driver.sleep(deep, Math.ceil(this.limit + this.lostTicks * this.tickCycles));
      if (end === "not woken") {
        const lost = this.oracle.lost(driver.now);
        if (driver.fixedCounters?.[device].countsInDeepSleep) throw lost;
        // The driver may have chosen a clock that stops.
        driver.mask(true);
        const counted = deep ? caller.read(device).value - count : Infinity;
        throw counted >= 0 && counted < this.lostTicks / 2 ? NOTHING_MORE_ASKED : lost;
      }
      // Cycles are the checker's true time, so it has none once the core wakes on another clock.
      if (end === "powered down" || !timeline.cyclesPerSecond.equals(rate)) throw NOTHING_MORE_ASKED;
      driver.idle(driver.now);
    }
  }

  private endOverflows(): void {
    if (this.driver.has("offOverflow", this.device)) this.calls.make(step("offOverflow"));
    else this.oracle.leaveOpen(this.oracle.overflowChannel);
  }

  /** Lets every alarm come, watches for more, and then looks at the count. */
  private windUp(): void {
    const { driver, oracle, device } = this;
    const watch = (ticks: number): void =>
      this.wait(driver.now + Math.ceil(ticks * this.tickCycles + this.policy["late.cycles"]));
    this.mask(false);
    for (let round = 0; round < MOST_ALARMS_AWAITED; round++) {
      if (!oracle.running) {
        watch(2);
        this.calls.make(step("read"));
        if (driver.has("start", device)) this.calls.make(step("start"));
      }
      if (oracle.periodic.length > 0) watch(PERIODS_WATCHED * (this.calls.longest + 2));
      // A top cannot be cleared, and its callbacks end each wait. But it has outlasted every alarm by now.
      if (oracle.periodic.length > 0 && driver.api.contract.hasTop) {
        const grace = this.calls.longest * this.tickCycles + 2 * this.policy["late.cycles"];
        if (driver.now > oracle.dueCycle + grace) throw oracle.lost(driver.now);
        break;
      }
      for (const channel of oracle.periodic)
        if (channel === oracle.overflowChannel) this.endOverflows();
        else if (driver.has("clear", device)) this.calls.make(step("clear", { channel }));
      if (this.limit === Infinity && oracle.running) break;
      if (oracle.running) this.wait(Math.max(this.limit, driver.now) + 2);
    }
    this.inCallback.length = 0;
    this.narrator?.("(wait)");
    watch(2 * this.calls.longest + 8);
    this.calls.read();
    if (!this.scenario.watchWrap || oracle.periodic.length > 0) return;
    this.narrator?.("(wait for a whole wrap of the counter)");
    watch(oracle.tick.range + 8);
    this.calls.read();
  }
}
