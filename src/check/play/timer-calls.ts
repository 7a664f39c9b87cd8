import { hardwareOf } from "../../boards/chips.js";
import { type DriverFunction, PERIODIC, TARGET, TOP } from "../interfaces/abstract-calls.js";
import { calibrate, checkRate, checkRateBetween, patienceFor, SETTLING_TICKS, statedRangeOf } from "./calibration.js";
import type { Caller, DriverAccess } from "./caller.js";
import { makeCounterCall } from "./counter-calls.js";
import { restartCostOf, restarts, timerAt } from "./hardware.js";
import { Oracle } from "./oracle.js";
import type { Policy } from "./policy.js";
import { Queries } from "./queries.js";
import { IN_PERIOD, isCounterCall, isQuery, type Scenario, type Step, spelled } from "./scenario.js";
import type { Sample, TickLength } from "./true-count.js";
import { NOTHING_MORE_ASKED, Violation } from "./violation.js";

/** A callback that is this late is lost: half the narrowest counter. */
export const LOST_TICKS = 0x8000;
/** How long the rate is watched after a second init. */
const RATE_TICKS = 16;

export interface Suspect {
  readonly name: DriverFunction | "handler";
  write?: DriverAccess;
}

/** Makes the calls of one scenario, and tells the oracle when each begins and ends. */
export class TimerCalls {
  /** Each accepted init brings a new one. */
  oracle!: Oracle;
  /** The driver's code that most likely did it, and its last write to a timer. */
  suspect: Suspect = { name: "init" };
  lastCall = this.suspect;
  /** When a call, a callback or the mask last held interrupts back. */
  freeSince = 0;
  /** The longest timeout or period so far that is short enough to wait for. */
  longest = 0;
  otherIsReady = false;
  isInitialising = false;
  /** The tick that a first init gives at a rate, if it accepts that. */
  tickAt: (hertz: number) => TickLength | undefined = () => undefined;
  /** The last target that was set. */
  target = 0;
  private lastResult = 0;
  private isPoweredOff = false;
  /** When a handler last touched a timer in the middle of a call. */
  private interruptedAt = -Infinity;
  /** When a target was last set. */
  private aimedAt = -Infinity;
  readonly driver = this.caller.driver;
  private readonly device = this.scenario.timer.device;

  constructor(
    private readonly caller: Caller,
    private readonly scenario: Scenario,
    private readonly policy: Policy,
    private readonly waitTicks: (ticks: number) => void,
  ) {
    const { driver } = caller;
    caller.isOthers = (address) => {
      const owner = timerAt(driver.machine, address)?.name;
      return owner !== hardwareOf(scenario.timer.name) && owner === hardwareOf(scenario.otherTimer?.name ?? "");
    };
    caller.onAccess = (access) => {
      const call = caller.stack.at(-1);
      if (driver.exception !== (caller.stack.at(0)?.exception ?? driver.exception)) this.interruptedAt = access.cycle;
      if (access.write && caller.isInHandler) this.suspect = { name: "handler", write: access };
      else if (access.write && call?.name !== "read") this.lastCall.write = access;
      if (this.oracle && restarts(driver.machine.chip, scenario.timer.name, access)) this.oracle.restarts++;
    };
  }

  measure(): void {
    const { hertz, listed } = this.scenario;
    if (hertz === 0) {
      if (this.call("init", 0) >= 0) throw new Violation("rate", "init refuses 0 Hz", "it accepted");
      return;
    }
    const calibration = calibrate(this.caller, this.device, hertz, this.policy);
    const coreHertz = this.driver.machine.timeline.cyclesPerSecond.toNumber();
    if (calibration) checkRate(calibration, hertz, coreHertz, this.policy);
    else if (listed) throw new Violation("rate", `init accepts ${hertz} Hz, which the driver lists`, "it refused");
  }

  /** The first init, unless the play starts after it. */
  begin(tick: TickLength, hertz: number): void {
    if (this.caller.made.length === 0) this.call("init", hertz);
    this.freeSince = this.driver.now;
    this.beginJudging(tick, hertz);
  }

  make(given: Step): void {
    const { driver, oracle } = this;
    const each = spelled(given, driver.api.contract.absoluteFrom);
    const { op, channel, ticks } = each;
    const { stop, hasTop, refusals } = driver.api.contract;
    if (stop === "mayReset" && !each.other && (oracle.running ? op === "start" : op.startsWith("set"))) return;
    if (this.isPoweredOff && op !== "start") return;
    if (op === "stop" && stop === "powersOff") this.isPoweredOff = true;
    if (ticks < LOST_TICKS && !each.other && op !== "loadCount") this.longest = Math.max(this.longest, ticks);
    if (each.other) this.callOther(each);
    else if (op === "read") this.read();
    else if (isCounterCall(each)) makeCounterCall(this, each);
    else if (op === "stop") {
      oracle.beginStop(driver.now);
      this.call("stop");
      oracle.endStop(driver.now);
    } else if (op === "start") {
      oracle.beginStart(driver.now);
      this.call("start");
      oracle.endStart(driver.now);
      this.isPoweredOff = false;
    } else if (isQuery(op)) {
      this.suspect = this.lastCall = { name: op };
      new Queries(this.caller, this.scenario.timer).check(op);
    } else if (op === "init" && each.device === undefined) this.initAgain(each.hertz ?? this.scenario.hertz);
    else if (op === "init" || channel < 0 || channel >= this.scenario.timer.channels) this.callWrongly(each);
    else if (op === "poll" && driver.api.contract.judgesOwnPolls) this.call("poll", channel);
    else if (op === "poll") oracle.beginPoll(channel, driver.now)(this.call("poll", channel) !== 0, driver.now);
    else if (op === "setAbsolute" && each.flags & TARGET.guarded) this.setGuarded(each);
    else if (op === "setAbsolute") this.setAbsolute(each);
    else if (op === "setPeriodic" && hasTop) this.setTop(each);
    else if (op === "setPeriodic") this.setPeriodic(each);
    else this.changeAlarm(each);
    // Whether a channel was rightly called busy is the binding's to judge.
    const isBusy = this.lastResult === refusals?.busy;
    const isExcused = isBusy || (op !== "set" && op !== "clear" && this.lastResult === refusals?.unsupported);
    if (each.mustAccept && this.lastResult < 0 && !isExcused) {
      const expected = `${driver.api.nameOf(this.lastCall.name as DriverFunction)} accepts an ordinary call on channel ${channel}`;
      throw new Violation("result", expected, `it gave ${this.lastResult}`, driver.returnedFrom);
    }
  }

  /** The oracle is not told, so whatever the call changes breaks a rule. */
  private callWrongly({ op, channel, ticks, flags, device = this.device }: Step): void {
    const name = op as DriverFunction;
    const arming = [channel, ticks, ...(op === "setPeriodic" ? [flags] : [])];
    const values = op === "init" ? [this.scenario.hertz] : op.startsWith("set") ? arming : [channel];
    if (op === "poll") return;
    this.suspect = this.lastCall = { name };
    const result = this.caller.call(name, device, ...values);
    this.freeSince = this.driver.now;
    if (result < 0) return;
    const what = op === "init" ? `device ${device}` : `channel ${channel}`;
    throw new Violation(
      "result",
      `${this.driver.api.nameOf(name)} refuses ${what}, which does not exist`,
      `it gave ${result}`,
    );
  }

  /** Only a stopped timer may be initialised again. It then has no alarm, and its count is learned anew. */
  private initAgain(hertz: number): void {
    const { driver } = this;
    if (driver.exception === 0 && driver.api.contract.secondInit === "keepsCount") this.initKeepingCount(hertz);
    if (this.oracle.running || driver.exception !== 0) return;
    const tick = this.tickAt(hertz);
    this.isInitialising = true;
    const isAccepted = this.call("init", hertz) >= 0;
    this.isInitialising = false;
    if (isAccepted !== (tick !== undefined)) {
      const expected = `init ${tick ? "accepts" : "refuses"} ${hertz} Hz, as it does after a reset`;
      throw new Violation("rate", expected, tick ? "it refused" : "it accepted");
    }
    if (!tick) return;
    driver.patience = Math.max(driver.patience, patienceFor(this.policy, tick.cycles));
    this.beginJudging(tick, hertz);
    const [first, last] = [SETTLING_TICKS, RATE_TICKS].map((ticks) => {
      this.waitTicks(ticks);
      return this.caller.read(this.device);
    });
    checkRateBetween(first, last, tick, hertz);
    for (const sample of [first, last]) this.oracle.read(sample);
  }

  private initKeepingCount(hertz: number): void {
    const { driver, oracle } = this;
    const from = driver.now;
    const channels = Array.from({ length: this.scenario.timer.channels }, (_, channel) => channel);
    for (const channel of channels) oracle.replace(channel, undefined, from);
    this.call("init", hertz);
    for (const channel of channels) {
      oracle.cleared(channel);
      oracle.replaced(channel, driver.now, driver.now, true);
    }
    oracle.heldSince(from, driver.now);
  }

  /** The other timer is not judged. It is there to disturb this one. */
  private callOther({ op, channel, ticks }: Step): void {
    const { caller, driver } = this;
    const { device = 0, hertz = 0 } = this.scenario.otherTimer ?? {};
    const { patience } = driver;
    if (this.otherIsReady === (op === "init")) return;
    const misuses = caller.misuses.length;
    driver.patience = patienceFor(this.policy, driver.machine.timeline.cyclesPerSecond.toNumber() / hertz);
    const range = statedRangeOf(driver, device) ?? 2 ** 32;
    const target = op === "setAbsolute" ? (caller.read(device).value + ticks) % range : ticks;
    const values = op === "init" ? [hertz] : op === "clear" ? [channel] : op.startsWith("set") ? [channel, target] : [];
    this.suspect = this.lastCall = { name: op as DriverFunction };
    try {
      const result = caller.call(op as DriverFunction, device, ...values);
      if (op === "init") this.otherIsReady = result >= 0;
    } finally {
      caller.misuses.length = misuses;
    }
    [this.freeSince, driver.patience] = [driver.now, Math.max(patience, driver.patience)];
  }

  private changeAlarm({ op, channel, ticks }: Step): void {
    const { driver, oracle } = this;
    const refused = oracle.attempt(channel);
    oracle.replace(channel, op === "clear" ? undefined : ticks, driver.now);
    if (op === "clear") oracle.cleared(channel);
    if ((op === "clear" ? this.call("clear", channel) : this.call("set", channel, ticks)) < 0) refused(this.lastResult);
    else if (oracle.isChanging(channel)) oracle.replaced(channel, driver.now, driver.now, true);
  }

  private setPeriodic({ channel, ticks, flags }: Step): void {
    const { driver, oracle } = this;
    const sample = flags & PERIODIC.resetOnSet ? undefined : this.read();
    const target = (sample?.value ?? 0) + ticks;
    // Only one channel may reset the counter, and a top below the count is not met until a wrap.
    if (flags & PERIODIC.resetOnMatch && ((oracle.resetter ?? channel) !== channel || target >= oracle.tick.range))
      return;
    const [value, slack] = [target % oracle.tick.range, oracle.targetSlack * oracle.tick.cycles];
    if (value < LOST_TICKS) this.longest = Math.max(this.longest, value);
    const refused = oracle.attempt(channel);
    oracle.beginPeriodic(channel, ticks, flags, sample?.from ?? driver.now, value);
    if (this.call("setPeriodic", channel, value, flags) < 0) refused();
    else if (!sample) oracle.replaced(channel, driver.now, driver.now, true);
    else
      oracle.replaced(
        channel,
        sample.to + slack,
        driver.now,
        driver.now - sample.from < (ticks - 1) * oracle.tick.cycles,
      );
  }

  /** The alarm is owed if the count has not passed it when the target reaches the timer, or else when the call ends. */
  private setAbsolute({ channel, ticks, flags }: Step): void {
    const { driver, oracle } = this;
    const { accesses } = this.caller;
    const { leadTicks = 0 } = driver.fixedCounters?.[this.device] ?? {};
    if (leadTicks > 0) driver.idle(Math.ceil(this.aimedAt + leadTicks * oracle.tick.cycles));
    const sample = this.read();
    const { hasTop = false } = driver.api.contract;
    const top = flags === IN_PERIOD || hasTop ? oracle.topBeside(channel) : undefined;
    const inPeriod = top !== undefined && ticks + 2 < top;
    if (hasTop && top !== undefined && !inPeriod) return;
    const target = (sample.value + ticks) % (inPeriod ? top + Number(hasTop) : oracle.tick.range);
    const [first, slack] = [accesses.length, oracle.targetSlack * oracle.tick.cycles];
    const refused = oracle.attempt(channel);
    const { leastOffset } = oracle.tick;
    const isTooNear = ticks < (leastOffset ?? 0);
    oracle.replace(channel, isTooNear ? 0 : ticks, sample.from, inPeriod);
    this.target = target;
    if (this.call("setAbsolute", channel, target) < 0) {
      refused(this.lastResult);
      return;
    }
    if (!oracle.isChanging(channel)) return;
    const written = accesses.slice(first).findLast(({ write, value }) => write && value === target);
    const owed = inPeriod
      ? driver.now - sample.from < (ticks - 1) * oracle.tick.cycles
      : driver.api.contract.callerOwnsLateTargets
        ? oracle.isAhead(sample, ticks - Math.max(leadTicks, 1), driver.now)
        : oracle.isAhead(sample, ticks, written?.cycle ?? driver.now);
    this.aimedAt = driver.now;
    // The least offset is the time that the driver has asked for, unless something else took some of it.
    const isPromised =
      this.interruptedAt < sample.from || oracle.isAhead(sample, ticks - (leastOffset ?? 0) + 1, driver.now);
    oracle.replaced(channel, sample.to + slack, driver.now, leastOffset ? !isTooNear && isPromised : owed);
  }

  /** With a guard, no target is missed in silence: it is owed, or else refused as late. */
  private setGuarded({ channel, ticks, flags }: Step): void {
    const { driver, oracle } = this;
    const { guardTicks } = driver.fixedCounters?.[this.device] ?? {};
    if (!guardTicks || oracle.resetter !== undefined) return;
    const sample = this.read();
    const expires = (flags & TARGET.expiresWhenLate) !== 0;
    const refused = oracle.attempt(channel);
    oracle.replace(channel, ticks < oracle.tick.range - guardTicks ? ticks : expires ? 0 : undefined, sample.from);
    const result = this.call("setAbsolute", channel, (sample.value + ticks) % oracle.tick.range, flags);
    if (result < 0 && !(expires && result === driver.api.contract.refusals?.late)) refused(result);
    else oracle.replaced(channel, sample.to, driver.now, true);
  }

  /** Without a reset, the top is `ticks` beyond a fresh read. What follows one that the count has passed is open. */
  private setTop({ ticks, flags }: Step): void {
    const { driver, oracle } = this;
    const { refusals } = driver.api.contract;
    const channel = this.scenario.timer.channels;
    const isReset = (flags & PERIODIC.resetOnSet) !== 0;
    if (!isReset && (driver.fixedCounters?.[this.device].countsDown || oracle.resetter !== undefined)) return;
    const sample = isReset ? undefined : this.read();
    const top = ((sample?.value ?? 0) + ticks) % oracle.tick.range;
    if (top < LOST_TICKS) this.longest = Math.max(this.longest, top);
    const refused = oracle.attempt(channel);
    oracle.beginPeriodic(channel, top < ticks ? 0 : ticks, flags, sample?.from ?? driver.now, top);
    const result = this.call("setPeriodic", channel, top, flags);
    if (result === refusals?.late || (result >= 0 && top < ticks)) throw NOTHING_MORE_ASKED;
    // However it is refused, the old top stands.
    if (result < 0) refused(refusals?.busy);
    else oracle.replaced(channel, sample?.to ?? driver.now, driver.now, true);
    if (result >= 0 && flags & TOP.silent) oracle.silence(channel);
  }

  read(): Sample {
    const { oracle } = this;
    const { epoch } = oracle;
    const sample = this.caller.read(this.device);
    if (oracle.epoch === epoch) oracle.read(sample);
    this.freeSince = this.driver.now;
    return sample;
  }

  call(name: DriverFunction, ...values: number[]): number {
    this.suspect = this.lastCall = { name };
    const result = this.caller.call(name, this.device, ...values);
    [this.freeSince, this.lastResult] = [this.driver.now, result];
    return result;
  }

  private beginJudging(tick: TickLength, hertz: number): void {
    const { driver, policy } = this;
    const { name, channels } = this.scenario.timer;
    const cost = restartCostOf(driver.machine, name, hertz, policy, driver.fixedCounters?.[this.device]?.list?.step);
    const overflow = driver.has("onOverflow", this.device) ? channels : -1;
    this.oracle = new Oracle(
      name,
      Math.max(channels, overflow + 1),
      tick,
      cost,
      driver.api.contract,
      policy,
      driver.now,
      overflow,
    );
  }
}
