import { usualHertzOf } from "../../boards/chips.js";
import { describeNotice } from "../../sim/notices.js";
import { MOST_CHANNELS } from "../interfaces/abstract-calls.js";
import type { Caller } from "../play/caller.js";
import { channelsOf, inputHertzOf, isReservedInTimer, timerAccessed, timerWritten } from "../play/hardware.js";
import { COMMON_RATES, MOST_DEVICES } from "../play/own-timers.js";
import type { TimerProfile } from "../play/scenario.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";

export interface Rate {
  readonly hertz: number;
  /** Whether the driver says that it has it. */
  readonly listed: boolean;
  /** How much is tried at it: everything, races and short sequences, short sequences, or only the rate itself. */
  readonly role: "usual" | "fast" | "slow" | "extreme";
}

export interface SurveyedTimer extends TimerProfile {
  readonly rates: readonly Rate[];
  /** The first channel and the first device that do not exist, where that is sure. */
  readonly absentChannel?: number | undefined;
  readonly absentDevice?: number | undefined;
  /** Up to two rates that init refuses. */
  readonly refusedHertz?: readonly number[];
  /** A later device that drives the same timer. Its calls show whether the two can share it. */
  readonly twin?: TimerProfile | undefined;
}

export interface Skipped {
  /** A function or a timer. */
  readonly name: string;
  readonly reason: string;
}

export interface Unchecked extends Skipped {
  readonly hasNoTimer?: boolean;
}

/** At the slow rate a tick is about this many core cycles, far more than any handler's delay. */
const SLOW_TICK_CYCLES = 6000;
export const PROBE_TICKS = 1000;
const FAR_CHANNEL = 100;
/** No driver has these. */
export const FAR_DEVICES = [MOST_DEVICES, 15, 100, 255];
/** A `switch` may take so many more to find that it has no case for a near number than for a far one. */
const DISPATCH_INSTRUCTIONS = 6;
/** Parts of the input clock that no whole divider gives, and that only a divider which is no power of two gives. */
const AWKWARD_PARTS = [0.99, 0.7, 0.4, 1 / 3, 1 / 12.5];

/** Finds out by calling it which timer, channels and rates a driver has for one device. */
export class Surveyor {
  constructor(
    private readonly player: ScenarioPlayer,
    private readonly device: number,
    private readonly standardName: string | undefined,
    private readonly isFirmware: boolean,
  ) {}

  /** Undefined past the driver's last device. */
  survey(given: number | undefined): SurveyedTimer | Unchecked | undefined {
    const { player, device, standardName } = this;
    const { fixedCounters } = player.driver;
    if (fixedCounters) return fixedCounters[device] && this.surveyFixed(fixedCounters[device].hertz, given);
    const wanted = usualHertzOf(player.driver.machine.chip, standardName);
    // Asking about a device that is not there may fail an assertion, so only the board's own are asked.
    const candidates = [standardName && this.nearestListed(wanted), wanted, ...COMMON_RATES].flatMap(
      (each) => each || [],
    );
    const answers = candidates.map((hertz) => player.probe((caller) => caller.call("init", device, hertz)));
    const working = candidates[answers.findIndex((answer) => answer !== undefined && answer >= 0)];
    const seen = working && player.probe((caller) => this.observe(caller, working));
    if (!seen) {
      // An init that hangs or faults is a finding, which the search will make.
      // So is a refusal of a listed rate, if the device is sure to be there.
      const nearest = standardName ? this.nearestListed(wanted) : undefined;
      const listed = nearest && this.isThere(nearest) ? nearest : undefined;
      if (!standardName || (working === undefined && !answers.includes(undefined) && !listed)) return undefined;
      const hertz = working ?? listed ?? wanted;
      const rates = [{ hertz, listed: hertz === listed, role: "usual" } as const];
      return { device, name: standardName, channels: 1, hertz, rates };
    }
    const { name, inputHertz, unmodelled } = seen;
    if (unmodelled || !name) return this.unchecked(name, unmodelled);
    const hertz = given ?? working;
    const channels = player.probe((caller) => this.countChannels(caller, working, seen.channels)) ?? seen.channels;
    const absentChannel = channels < MOST_CHANNELS ? channels : undefined;
    const rates = this.rates(hertz, inputHertz, given !== undefined);
    const refusedHertz = rates
      .map((rate) => rate.hertz)
      .filter((each) => (player.probe((caller) => caller.call("init", device, each)) ?? 0) < 0)
      .filter((_, index, all) => index === 0 || index === all.length - 1);
    return { device, name, channels, hertz, rates, absentChannel, refusedHertz };
  }

  /** The driver has chosen the rate. One that hangs or faults here is left for the search to report. */
  private surveyFixed(hertz: number, given: number | undefined): SurveyedTimer | Unchecked {
    const { player, device } = this;
    const obstacle = player.driver.fixedCounters?.[device].obstacle;
    if (obstacle) return { name: this.label, reason: obstacle };
    const seen = player.probe((caller) => this.observe(caller, hertz));
    const { name: timer, channels: accepted = 1, unmodelled } = seen ?? { name: `device${device}` };
    const list = player.driver.fixedCounters?.[device].list;
    const [name, channels] = timer && list ? [`${timer}.${list.name}`, list.channels] : [timer, accepted];
    if (unmodelled || !name) return this.unchecked(name, unmodelled);
    const { otherRates, channels: stated } = player.driver.fixedCounters?.[device] ?? {};
    const listed = [hertz, ...(otherRates ?? [])];
    if (!listed.includes(given ?? hertz)) return { name, reason: `it counts at ${listed.join(" or ")} Hz only` };
    const rates = this.listedRates(given ? [given] : listed, otherRates && !given ? seen?.inputHertz : undefined);
    return {
      device,
      name,
      channels: stated ?? channels,
      hertz: given ?? hertz,
      rates,
      absentChannel: stated,
      refusedHertz: [],
    };
  }

  /** The usual rate comes first. With `inputHertz`, those follow that the contract wants made or refused. */
  private listedRates(listed: readonly number[], inputHertz: number | undefined): Rate[] {
    const roleOf = (hertz: number): Rate["role"] =>
      hertz === listed[0]
        ? "usual"
        : hertz === Math.max(...listed)
          ? "fast"
          : hertz === Math.min(...listed)
            ? "slow"
            : "extreme";
    const isAsked = inputHertz !== undefined && this.player.driver.api.contract.refusesImpossibleRates;
    const doubtful = isAsked
      ? this.rates(listed[0], inputHertz, false).filter(({ hertz }) => !listed.includes(hertz))
      : [];
    return [
      ...listed.map((hertz): Rate => ({ hertz, listed: true, role: roleOf(hertz) })),
      ...doubtful.map((rate): Rate => ({ ...rate, role: "extreme" })),
    ];
  }

  private get label(): string {
    return this.player.driver.fixedCounters?.[this.device].name ?? `device ${this.device}`;
  }

  private unchecked(name: string | undefined, unmodelled?: string): Unchecked {
    const reason = unmodelled
      ? `it uses what Tickwork leaves out (${unmodelled})`
      : "it writes to none of the chip's timers";
    return { name: name ?? this.label, reason, hasNoTimer: name === undefined };
  }

  /**
   * Firmware may have fewer devices than its board, and list rates for any number. So a later device counts as there
   * only if the driver tells it from those that no driver has: it lists no rate for them, or init refuses them all by
   * one path and this one by a longer.
   */
  private isThere(hertz: number): boolean {
    const { player, device } = this;
    if (device === 0 || !this.isFirmware) return true;
    if (FAR_DEVICES.every((far) => player.probe((caller) => caller.call("frequencyCount", far)) === 0)) return true;
    const pathOf = (each: number): number | undefined =>
      player.probe((caller) => {
        const before = player.driver.machine.core.instructions;
        return caller.call("init", each, hertz) < 0 ? player.driver.machine.core.instructions - before : undefined;
      });
    const [own = 0, absent, ...others] = [device, ...FAR_DEVICES].map(pathOf);
    return absent !== undefined && others.every((path) => path === absent) && own > absent + DISPATCH_INSTRUCTIONS;
  }

  /** A driver that does not say how many channels it has may have more than its hardware. */
  private countChannels(caller: Caller, hertz: number, known: number): number {
    const { device } = this;
    const arm = caller.driver.has("set", device) ? "set" : "setAbsolute";
    const accepts = (channel: number): boolean => caller.call(arm, device, channel, PROBE_TICKS) >= 0;
    if (caller.driver.has("channels", device)) return known;
    caller.call("init", device, hertz);
    let channels = known;
    while (channels < MOST_CHANNELS && accepts(channels)) channels++;
    return channels === MOST_CHANNELS && accepts(FAR_CHANNEL) ? known : channels;
  }

  private observe(caller: Caller, hertz: number) {
    const { device } = this;
    const { driver } = caller;
    const arm = driver.has("set", device) ? "set" : "setAbsolute";
    caller.call("init", device, hertz);
    const written = (): string[] =>
      caller.accesses.flatMap((access) => timerWritten(driver.machine.chip, access) ?? []);
    // A timer that the boot has started shows itself only when an alarm is set.
    if (written().length === 0 && driver.fixedCounters) caller.call(arm, device, 0, PROBE_TICKS);
    // A list leaves its timer alone while another of its alarms comes first, but has read it.
    const read = driver.fixedCounters?.[device].list && caller.accesses.at(-1);
    const name = written().at(-1) ?? (read && timerAccessed(driver.machine.chip, read)?.name);
    const inputHertz = name ? inputHertzOf(driver.machine, name) : 0;
    const offered = driver.has("channels", device)
      ? caller.call("channels", device)
      : channelsOf(driver.machine.chip, name);
    let channels = 1;
    while (channels < Math.min(offered, MOST_CHANNELS) && caller.call(arm, device, channels, PROBE_TICKS) >= 0)
      channels++;
    // A timer's model has all its registers, so an access between them is the driver's mistake, and no reason to skip it.
    const leftOut = caller.unmodelled.filter(({ address }) => !isReservedInTimer(driver.machine, address));
    const strays = leftOut.length < caller.unmodelled.length;
    const unmodelled = leftOut.map(describeNotice).at(0);
    return {
      name: name ?? (strays ? (this.standardName ?? `device${device}`) : name),
      channels,
      inputHertz,
      unmodelled,
    };
  }

  private rates(usual: number, inputHertz: number, only: boolean): Rate[] {
    const { driver } = this.player;
    const coreHertz = driver.machine.timeline.cyclesPerSecond.toNumber();
    // A driver knows the nominal clock, which a crystal's multiple may miss by a little.
    const nominal = inputHertz < 1e6 ? inputHertz : Number(inputHertz.toPrecision(3));
    const slow = nominal < 1e6 ? nominal / 2 ** Math.ceil(Math.log2((SLOW_TICK_CYCLES * nominal) / coreHertz)) : 10_000;
    const rate = (wanted: number, role: Rate["role"]): Rate => {
      const listed = this.nearestListed(wanted);
      return { hertz: listed ?? wanted, listed: listed !== undefined, role };
    };
    const first: Rate = { hertz: usual, listed: this.nearestListed(usual) === usual, role: "usual" };
    if (only) return [first];
    const slowest = rate(1, "extreme");
    // Dividers at the end of 8 and of 16 bits, and just beyond.
    const divided = [256, 257, 0x1_0000, 0x1_0001].map((divider) => Math.floor(nominal / divider));
    const awkward = [1, 2 * nominal, ...AWKWARD_PARTS.map((part) => Math.round(nominal * part)), ...divided, 0];
    const doubtful = (driver.api.contract.refusesImpossibleRates ? awkward : []).map(
      (hertz): Rate => ({ hertz, listed: hertz > 0 && this.nearestListed(hertz) === hertz, role: "extreme" }),
    );
    const all = [first, rate(nominal, "fast"), rate(slow, "slow"), slowest, rate(nominal / 2, "extreme"), ...doubtful];
    return all.filter(
      ({ hertz, role }, index) =>
        (hertz >= 1 || role === "extreme") && all.findIndex((each) => each.hertz === hertz) === index,
    );
  }

  /** The lowest listed rate from `wanted` up, or the highest of all. Undefined if the driver lists none. */
  private nearestListed(wanted: number): number | undefined {
    const { player, device } = this;
    if (!player.driver.has("frequencyAt", device) || !player.driver.has("frequencyCount", device)) return undefined;
    return player.probe((caller) => {
      const at = (index: number): number => caller.call("frequencyAt", device, index) >>> 0;
      let [low, high] = [0, (caller.call("frequencyCount", device) >>> 0) - 1];
      while (low < high) {
        const middle = Math.ceil((low + high) / 2);
        if (at(middle) >= wanted * 0.999) low = middle;
        else high = middle - 1;
      }
      // Among rates that are as good, the one that was asked for.
      while (low > 0 && at(low) < wanted && at(low - 1) <= wanted) low--;
      return at(low) || undefined;
    });
  }
}
