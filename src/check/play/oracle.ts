/**
 * The oracle says whether a read or a callback could have come from a correct driver. It cannot know the cycle inside
 * a call on which the driver acted, so it keeps intervals: bounds on the count, and for each channel the earliest and
 * the latest running time at which its alarm may call back. It is told when each call begins and ends, and throws a
 * Violation for what falls outside.
 *
 * Every doubt goes to the driver: "too early" is judged by the most time that can have run, and "too late" by the
 * least. While a call changes a channel, both the old alarm and the new may come; once it returns, only the new. What
 * the contract leaves open is marked unspecified, and is not judged. Times are in ticks of running time, so a stop
 * suspends every deadline.
 */

import type { RestartCost } from "../../boards/timer.js";
import { PERIODIC } from "../interfaces/abstract-calls.js";
import type { Contract } from "../interfaces/contract.js";
import {
  adrift,
  afterCallback,
  afterUpset,
  type Expectation,
  isDue,
  type Origin,
  once,
  unspecified,
} from "./expectation.js";
import { Leftovers } from "./leftovers.js";
import type { Policy } from "./policy.js";
import { type Sample, type TickLength, TrueCount } from "./true-count.js";
import { Miscount, OwnViolation, SpentEarly, ticksText, Violation } from "./violation.js";

/** An error of the count up to this, for each alarm set or cleared, is a drift, and beyond it a jump. */
const DRIFT = { ticks: 2, cycles: 100 };
/** So many restarts in a row may all cost the most. */
const UNLUCKY_RESTARTS = 4;
/** A slow clock's synchroniser may take this long to pass a power-on. */
const POWER_ON_TICKS = 3;

interface Channel {
  alarm: Expectation | undefined;
  /** The alarm that a call in progress is replacing. It may still come. */
  replaced: Expectation | undefined;
  /** The periodic call in progress. What it does to the count is put off until it has been accepted. */
  periodicCall: { readonly flags: number; readonly value: number } | undefined;
  changingSince: number;
  isChanging: boolean;
  past: "never set" | "set without a callback" | "cleared" | "fired";
  /** What a poll must say. It is open until an alarm is set, and again once a poll has seen the match. */
  match: "open" | "awaited" | "made";
  /** From when the alarm that has called back may do so again. */
  repeatsFrom: number;
  readonly leftovers: Leftovers | undefined;
}

/** Judges one timer by true time. */
export class Oracle {
  readonly count: TrueCount;
  running = true;
  restarts = 0;
  /** It changes whenever the count stops, starts or is reset, so that a read across that is not judged. */
  epoch = 0;
  /** Callbacks that came once a call had begun to arm the timer anew, and were put down to the old alarm. */
  private readonly tooSoon = new Map<number, { setAt: number; after: number }>();
  private readonly channels: Channel[];
  /** The channel whose match resets the counter, and its value. */
  private resetting: { channel: number; top: number } | undefined;
  private stoppedAt: number | undefined;
  private changes = 0;
  private lastRead: Origin | undefined;
  /** The latest alarm to have called back, for the next read to show that the count had reached its target. */
  private served: { readonly channel: number; readonly alarm: Expectation; readonly at: number } | undefined;

  constructor(
    readonly name: string,
    channels: number,
    readonly tick: TickLength,
    private readonly restartCost: RestartCost,
    private readonly contract: Contract,
    private readonly policy: Policy,
    cycle: number,
    /** The channel of the overflow's callback, if there is one. It is the last of `channels`. */
    readonly overflowChannel = -1,
  ) {
    this.count = new TrueCount(tick, cycle);
    this.channels = new Array(channels + Number(contract.hasTop ?? false)).fill(0).map(() => ({
      alarm: undefined,
      replaced: undefined,
      past: "never set",
      periodicCall: undefined,
      changingSince: 0,
      isChanging: false,
      match: "open",
      repeatsFrom: Infinity,
      leftovers: contract.leftovers === "all" ? new Leftovers(tick.range) : undefined,
    }));
  }

  /** The channels whose alarms may go on for ever. */
  get periodic(): number[] {
    return this.channels.map((_, index) => index).filter((index) => this.channels[index].alarm?.period);
  }

  /** The channel that resets the counter on its match, or is about to. */
  get resetter(): number | undefined {
    const index = this.channels.findIndex(({ periodicCall }) => (periodicCall?.flags ?? 0) & PERIODIC.resetOnMatch);
    return index < 0 ? this.resetting?.channel : index;
  }

  /** Whether a call in progress may stop or reset the count at any moment. */
  private get isUnsettled(): boolean {
    return this.channels.some(({ periodicCall }) => periodicCall?.flags);
  }

  private get restartSlack(): number {
    const { restarts } = this;
    const { lag, most, average } = this.restartCost;
    return restarts === 0 ? 0 : lag + Math.min(restarts * most, UNLUCKY_RESTARTS * most + restarts * average);
  }

  /** The cycle by which the first callback that is owed must be free to come; Infinity if none is. */
  get dueCycle(): number {
    let latest = Infinity;
    for (const { alarm } of this.channels) if (alarm?.required) latest = Math.min(latest, alarm.latest);
    return latest === Infinity ? latest : this.count.least.cycleOf(latest);
  }

  read(sample: Sample): void {
    const { count, resetting, tick } = this;
    const { value } = sample;
    if (this.isUnsettled) return;
    if (value >= tick.range) throw new Violation("jump", `${this.name} counts below ${tick.range}`, `it read ${value}`);
    if (resetting && this.mayMatchTop(sample.to)) {
      if (value <= resetting.top + 1 + (DRIFT.cycles + this.policy["late.cycles"]) / tick.cycles) return;
      throw new Violation("jump", `${this.name} counts from 0 to ${resetting.top}`, `it read ${value}`);
    }
    const moved = this.running ? 0 : value - (this.stoppedAt ?? value);
    if (moved !== 0) {
      const rule = Math.abs(moved) <= DRIFT.ticks ? "drift" : "jump";
      throw new Violation(rule, `${this.name} stays at ${this.stoppedAt} while it is stopped`, `it read ${value}`);
    }
    if (!this.running) this.stoppedAt = value;
    const error = count.errorOf(sample);
    const slack = this.restartSlack + this.policy["drift.ticks"];
    if (Math.abs(error) > slack) {
      const isSmall = Math.abs(error) <= slack + Math.max(this.changes, 1) * (DRIFT.ticks + DRIFT.cycles / tick.cycles);
      const truth = (((value - error) % tick.range) + tick.range) % tick.range;
      throw new Miscount(
        isSmall ? "drift" : "jump",
        `${this.name} reads ${truth} or ${error < 0 ? "more" : "less"}, by true time`,
        value,
        error,
      );
    }
    if (slack === 0 || Number.isNaN(count.middle(sample.to))) count.learn(sample);
    this.checkReached(sample);
    this.lastRead = { sample, epoch: this.epoch };
  }

  /** True time leaves a tick of doubt about when a target is reached. Two exact reads leave none. */
  private checkReached({ value, from, to }: Sample): void {
    const { served, count, tick } = this;
    const origin = served?.alarm.origin;
    if (!served || origin?.epoch !== this.epoch || from <= served.at || this.restartSlack > 0) return;
    if (count.most.at(to) - count.most.at(origin.sample.from) + 2 >= tick.range) return;
    const moved = (value - origin.sample.value + tick.range) % tick.range;
    if (moved >= served.alarm.ticks - this.policy["early.ticks"] - this.policy["drift.ticks"]) return;
    const observed = `it came when the count had moved by ${ticksText(moved)}`;
    throw new Violation("early", this.expected(served.channel, served.alarm), observed);
  }

  /** A set or a clear begins. `from` is when its `ticks` start to count. A target `inPeriod` lies below the top. */
  replace(channel: number, ticks: number | undefined, from: number, inPeriod = false): void {
    const state = this.channels[channel];
    const top = this.topBeside(channel);
    const reach = from + (ticks ?? 0) * this.tick.cycles + this.policy["late.cycles"];
    if (this.resetting?.channel === channel) this.beginRelease();
    this.changes++;
    state.replaced = state.alarm;
    state.changingSince = from;
    state.isChanging = true;
    state.match = "open";
    if (state.replaced) state.replaced.required = false;
    if (ticks === undefined) state.alarm = undefined;
    else if (this.isUnsettled) state.alarm = unspecified();
    else if (top === undefined || (this.running && !this.mayMatchTop(reach)))
      state.alarm = this.expect(ticks, from, this.resetting ? undefined : this.lastRead);
    else if (this.contract.hasTop) state.alarm = this.expect(ticks, from);
    // A timeout that the period cannot hold may be cut down to it, as one is to the counter's range.
    else if (ticks >= top || top + 2 + ticks >= this.tick.range) state.alarm = unspecified();
    else state.alarm = adrift(this.expect(ticks, from), inPeriod);
  }

  /** False at the end of a call whose alarm has already come, and has been set again by its callback. */
  isChanging(channel: number): boolean {
    return this.channels[channel].isChanging;
  }

  /** The count at which another channel resets the counter. */
  topBeside(channel: number): number | undefined {
    return this.resetting?.channel === channel ? undefined : this.resetting?.top;
  }

  /** A timer may flag a target above the top at each reset. Once the top moves, no driver can tell that from a match. */
  private beginRelease(): void {
    for (const state of this.channels)
      if (state.alarm?.period === Infinity)
        state.alarm = state.alarm.required ? adrift(state.alarm, true) : unspecified();
  }

  /** A periodic call begins, whose count is `ticks` short of `value` at `from`. */
  beginPeriodic(channel: number, ticks: number, flags: number, from: number, value = ticks): void {
    const state = this.channels[channel];
    const othersTop = this.topBeside(channel);
    const isKnown = !this.isUnsettled && value < (othersTop ?? Infinity);
    const isAbove = !this.isUnsettled && value > (othersTop ?? Infinity) + 1;
    const period = flags & PERIODIC.resetOnMatch ? value : (othersTop ?? this.tick.range);
    this.replace(channel, ticks, from);
    if (isAbove) state.alarm = adrift(this.expect(ticks, from), false, this.tick.range);
    else state.alarm = isKnown ? { ...this.expect(ticks, from), period, value } : unspecified();
    state.periodicCall = { flags, value };
    this.epoch++;
  }

  /** The call has been accepted. The alarm's ticks started to count by `from`. */
  replaced(channel: number, from: number, now: number, owed: boolean): void {
    const state = this.channels[channel];
    const { alarm, periodicCall, changingSince } = state;
    const { flags = 0, value = 0 } = periodicCall ?? {};
    if (flags & PERIODIC.stopped) {
      this.beginStop(changingSince);
      this.endStop(now);
    }
    state.leftovers?.replaced(this.count.most.at(now), state.replaced?.earliest ?? Infinity, alarm !== undefined);
    if (alarm && !(alarm.ticks === 0 && owed)) state.leftovers?.aimed(alarm.earliest);
    state.replaced = undefined;
    state.periodicCall = undefined;
    state.isChanging = false;
    if (alarm) {
      alarm.latest = this.deadline(alarm.ticks, from, now);
      alarm.required &&= owed;
    }
    if (state.match === "open" && alarm?.required) state.match = "awaited";
    const released = this.resetting?.channel === channel ? this.resetting : undefined;
    if (!released && !(flags & (PERIODIC.resetOnSet | PERIODIC.resetOnMatch))) return;
    const isReset = (flags & PERIODIC.resetOnSet) !== 0;
    const passed = (now - changingSince) / this.tick.cycles;
    const room = released ? 0 : this.tick.range - this.count.high(now);
    if (isReset) this.count.assume(0, 1 + passed, now);
    else if (released && this.mayMatchTop(now)) {
      this.count.assume(0, released.top + 2 + passed, now);
      this.restarts = 0;
    }
    if (released) this.resetting = undefined;
    if (flags & PERIODIC.resetOnMatch) this.resetting = { channel, top: value };
    this.stoppedAt = undefined;
    this.epoch++;
    this.upsetOthers(channel, isReset, room, now);
  }

  cleared(channel: number): void {
    this.channels[channel].past = "cleared";
  }

  /**
   * Comes before a call that changes a channel, and gives what to do if the driver refuses it. Nothing that the call
   * asked for then holds. The channel's old alarm may still come, but is owed only if the channel was busy with it.
   */
  attempt(channel: number): (error?: number) => void {
    const state = this.channels[channel];
    const { alarm, past } = state;
    const wasOwed = alarm?.required ?? false;
    return (error) => {
      if (alarm && error !== undefined && error === this.contract.refusals?.busy) alarm.required = wasOwed;
      state.past = alarm && !state.replaced ? "fired" : past;
      [state.alarm, state.replaced, state.periodicCall] = [state.replaced, undefined, undefined];
    };
  }

  /** Comes before a poll, and gives the judge of its answer. */
  beginPoll(channel: number, from: number): (hasMatched: boolean, now: number) => void {
    const state = this.channels[channel];
    const isSure =
      state.match === "made" || (state.match === "awaited" && isDue(state.alarm, this.count.least.at(from)));
    return (hasMatched, now) => {
      const { alarm, match } = state;
      const who = `a poll of channel ${channel} of ${this.name}`;
      if (!hasMatched && isSure) throw new Violation("result", `${who} is true once its alarm is due`, "it was false");
      if (!hasMatched) return;
      if (match === "awaited" && alarm && alarm.period < Infinity && this.count.most.at(now) < alarm.earliest)
        throw new Violation("result", `${who} is false until its alarm is due`, "it was true");
      // A poll may use the match up.
      if (match !== "made" && alarm) alarm.required = false;
      state.match = "open";
    };
  }

  /** Whether the count had not yet passed a target, `ticks` beyond a sample, on the given cycle. */
  isAhead(sample: Sample, ticks: number, cycle: number): boolean {
    const { count } = this;
    if (this.resetting) return ticks > this.resetting.top + 2;
    if (this.restartSlack === 0) return count.high(cycle) < count.unwrap(sample) + ticks + 1;
    return count.most.at(cycle) - count.most.at(sample.from) + this.restartCost.lag + this.restartCost.most < ticks;
  }

  /** While a match resets the counter, a fresh read says little of how far a target is. */
  get targetSlack(): number {
    return this.resetting && !this.contract.hasTop ? this.resetting.top + 2 : 0;
  }

  /** An init that keeps the count may still hold it for as long as the call takes, and restart its prescaler. */
  heldSince(from: number, now: number): void {
    const { count } = this;
    count.assume(Math.floor(count.low(from)), count.high(now) + 1, now);
    this.epoch++;
  }

  /** Whether the channel has an alarm that cannot have come yet. */
  isWaiting(channel: number, now: number): boolean {
    return this.count.most.at(now) < (this.channels[channel].alarm?.earliest ?? -Infinity);
  }

  /** From now on, the channel's alarm may call back at any time, or never. */
  leaveOpen(channel: number): void {
    this.channels[channel].alarm &&= unspecified();
  }

  /** No contract says what becomes of an alarm when the count is moved. */
  beginLoad(): void {
    for (const [channel, state] of this.channels.entries()) {
      this.leaveOpen(channel);
      if (this.contract.leftovers === "repeats") state.repeatsFrom = -Infinity;
    }
    this.epoch++;
  }

  endLoad(value: number, from: number, now: number): void {
    this.count.assume(value, value + 1 + (now - from) / this.tick.cycles, now);
    this.epoch++;
  }

  beginStop(now: number): void {
    if (this.running) this.count.least.run(false, now);
    this.epoch++;
  }

  endStop(now: number): void {
    if (this.contract.stop !== "powersOff") this.count.most.run(false, now);
    if (this.running && this.contract.stop === "mayReset") this.forgetCount(now);
    this.running = false;
    this.epoch++;
  }

  /** A prescaler may keep its part of a tick, lose it, or run on through the stop. */
  beginStart(now: number): void {
    const { count } = this;
    if (this.running) return;
    count.assume(Math.floor(count.low(now)), Math.floor(count.high(now)) + 1, now);
    count.most.run(true, now);
    if (this.contract.stop === "mayReset") this.forgetCount(now);
    for (const { alarm } of this.channels) {
      if (!alarm) continue;
      alarm.earliest -= 1 + this.restartCost.lag;
      if (alarm.nextEarliest !== undefined) alarm.nextEarliest -= 1 + this.restartCost.lag;
      alarm.latest = Math.max(alarm.latest, count.least.at(now) + 1) + 1 + this.restartCost.lag;
    }
    [this.running, this.stoppedAt] = [true, undefined];
    this.epoch++;
  }

  /** The count may have begun again. That can drop an alarm, and put a periodic one off by a period. */
  private forgetCount(now: number): void {
    this.count.assume(-Infinity, Infinity, now);
    for (const { alarm } of this.channels) {
      if (alarm?.period === 0) alarm.required = false;
      else if (alarm && !this.running) alarm.latest = Math.max(alarm.latest, this.deadline(alarm.period, now, now));
    }
  }

  endStart(now: number): void {
    const { least } = this.count;
    // Only a stopwatch that stands gives no cycle.
    if (this.contract.stop !== "powersOff") least.run(true, now);
    else if (least.cycleOf(0) === Infinity) least.run(true, now + POWER_ON_TICKS * this.tick.cycles);
    this.epoch++;
  }

  /** `freeSince` is when interrupts were last held back by something other than this timer's handler. */
  callback(channel: number, now: number, freeSince: number, isAfterWrite = false): void {
    const state: Channel | undefined = this.channels[channel];
    const who = this.nameOf(channel);
    if (!state) throw new Violation("unrequested", "no such callback", `one came for ${who}, which does not exist`);
    const { alarm, replaced, leftovers } = state;
    const ran = this.count.most.at(now);
    if (replaced && ran >= replaced.earliest) {
      // It could be the new alarm's as well.
      if (alarm && ran >= alarm.earliest) alarm.required = false;
      else if (alarm && isAfterWrite) this.tooSoon.set(channel, { setAt: alarm.setAt, after: ran - alarm.setAt });
      if (!replaced.period) state.replaced = undefined;
      return;
    }
    const isPrompt = now <= freeSince + this.policy["late.cycles"];
    if (
      leftovers?.takePending(isPrompt) ||
      (ran < (alarm?.earliest ?? Infinity) && leftovers?.takeMatch(ran, isPrompt))
    ) {
      // The layer above sets its alarm anew after any callback, so a driver may drop it here.
      if (alarm) alarm.required = false;
      return;
    }
    if (!alarm && state.past === "fired" && ran >= state.repeatsFrom) {
      state.repeatsFrom = ran + this.tick.range / 2;
      return;
    }
    if (!alarm) {
      if (state.past === "fired") throw new Violation("duplicate", `one callback on ${who}`, "a second one came");
      throw new Violation("unrequested", `no callback on ${who}, which was ${state.past}`, "one came");
    }
    const mistimed = (rule: "early" | "late"): Violation =>
      new Violation(rule, this.expected(channel), `it came after ${ticksText(ran - alarm.setAt)}`);
    if (ran < alarm.earliest) throw mistimed("early");
    const limit = Math.max(this.count.least.cycleOf(alarm.latest), freeSince) + this.policy["late.cycles"];
    if (alarm.required && now > limit) throw mistimed("late");
    state.past = "fired";
    if (this.contract.leftovers === "repeats") state.repeatsFrom = alarm.earliest + this.tick.range / 2;
    if (alarm.ticks > 0) leftovers?.takeMatch(ran, isPrompt);
    this.served = { channel, alarm, at: now };
    if (alarm.required && (state.match === "awaited" || alarm.latest === Infinity)) state.match = "made";
    state.alarm = afterCallback(alarm, this.count.least.at(now), this.contract.extraPeriodTicks);
  }

  /** Comes before a callback that says which count has brought it. */
  checkTrigger(channel: number, value: number, now: number): void {
    const { count, restartSlack, tick } = this;
    const { alarm, replaced } = this.channels[channel] ?? {};
    if (!alarm?.required || replaced || this.resetting || this.isUnsettled) return;
    const overdue = count.most.at(now) - alarm.earliest;
    const least = Math.floor(count.low(now) - overdue - restartSlack);
    const most = Math.ceil(count.high(now) + restartSlack);
    const wrapped = (ticks: number): number => ((ticks % tick.range) + tick.range) % tick.range;
    if (overdue < 0 || !Number.isFinite(most - least) || wrapped(value - least) <= most - least) return;
    const observed = `it was off by ${ticksText(Math.min(wrapped(least - value), wrapped(value - most)))} or more`;
    throw new OwnViolation("result", "the callback is given the count that triggered it", observed);
  }

  /** The channel goes on resetting the counter, and calls back no more. */
  silence(channel: number): void {
    Object.assign(this.channels[channel], { alarm: undefined, past: "set without a callback" });
  }

  /** For when the first callback that is owed has been waited for in vain. */
  lost(now: number): Violation {
    const ran = this.count.least.at(now);
    const channel = this.channels.findIndex(({ alarm }) => isDue(alarm, ran));
    const setAt = this.channels[channel]?.alarm?.setAt ?? 0;
    const soon = this.tooSoon.get(channel);
    if (soon?.setAt === setAt) return new SpentEarly(this.expected(channel), soon.after);
    const waited = this.count.most.at(now) - setAt;
    return new Violation("lost", this.expected(channel), `none had come after ${ticksText(waited)}`);
  }

  private nameOf(channel: number): string {
    return `${channel === this.overflowChannel ? "the overflow" : `channel ${channel}`} of ${this.name}`;
  }

  private expected(channel: number, alarm = this.channels[channel]?.alarm): string {
    return `a callback on ${this.nameOf(channel)} after ${ticksText(alarm?.ticks ?? 0)}`;
  }

  /** Whether a match may have reset the counter by then. Until it has, the count is known as well as ever. */
  private mayMatchTop(cycle: number): boolean {
    return !(this.count.high(cycle) + 2 < (this.resetting?.top ?? Infinity));
  }

  private expect(ticks: number, from: number, origin?: Origin): Expectation {
    const setAt = this.count.most.at(from);
    // The first tick may come at once, so the count reaches its target after one tick less of true time.
    const earliest = setAt + ticks - 1 - this.policy["early.ticks"];
    return once(setAt, ticks, earliest, origin);
  }

  private deadline(ticks: number, from: number, now: number): number {
    const slack = 1 + this.policy["late.ticks"] + Math.min(this.restartSlack, 1);
    return Math.max(this.count.least.at(from) + ticks, this.count.least.at(now)) + slack;
  }

  /**
   * A call on `channel` has moved the counter's top, or set the counter to 0, from where periodic alarms go on. A
   * target less than `room` ticks off is above the count, so that neither brings it nearer.
   */
  private upsetOthers(channel: number, isReset: boolean, room: number, now: number): void {
    const { count, resetting } = this;
    const from = this.channels[channel].changingSince;
    const period = resetting?.top ?? this.tick.range;
    for (const [index, state] of this.channels.entries()) {
      const { alarm } = state;
      if (index === channel || !alarm) continue;
      const { value = Infinity } = alarm;
      const isReached = value < period || (value === period && index === resetting?.channel);
      const resumed =
        isReset && isReached && alarm.required
          ? { ...this.expect(value, from), latest: this.deadline(value, now, now), period, value }
          : undefined;
      const began = count.least.at(from);
      const isAbove = isReset && room > 0 && alarm.period === this.tick.range && value > period + 1;
      if (isAbove) state.alarm = adrift(alarm, isDue(alarm, began), alarm.period);
      else if (alarm.period === 0 && alarm.ticks < room && !isDue(alarm, began)) state.alarm = adrift(alarm, false);
      else state.alarm = afterUpset(alarm, began, count.most.at(now), resumed);
    }
  }
}
