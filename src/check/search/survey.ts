import type { Caller } from "../play/caller.js";
import { MOST_DEVICES } from "../play/own-timers.js";
import { CALLS, COUNTER_CALLS, type TimerProfile } from "../play/scenario.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";
import { FAR_DEVICES, PROBE_TICKS, type Skipped, type SurveyedTimer, Surveyor, type Unchecked } from "./surveyor.js";

export interface Survey {
  readonly timers: readonly SurveyedTimer[];
  readonly skippedCalls: readonly Skipped[];
  readonly skippedTimers: readonly Skipped[];
}

/** What a device number stands for. A twin drives the timer of an earlier device. */
interface Device {
  readonly timer?: SurveyedTimer;
  readonly twin?: { readonly of: number; readonly profile: TimerProfile };
  readonly unchecked?: Unchecked;
}

function missingFunctions({ driver }: ScenarioPlayer, device: number, isFirmware: boolean): Skipped[] {
  return [...CALLS.filter((name) => name !== "poll"), ...(isFirmware ? COUNTER_CALLS : []), "frequencyAt" as const]
    .filter((name) => !driver.has(name, device) && driver.api.adviceForOptional(name) !== undefined)
    .map((name) => {
      const reason = isFirmware
        ? `it is not in the image; ${driver.api.adviceForOptional(name)}`
        : `the driver has no ${name}`;
      return { name: driver.api.nameOf(name), reason };
    });
}

/** A driver may have no periodic alarms on a timer, but the report must not look as if they had been checked. */
function refusesPeriodic(player: ScenarioPlayer, { device, hertz, channels }: TimerProfile): boolean {
  const isRefused = (channel: number, flags: number): boolean | undefined =>
    player.probe((caller) => {
      caller.call("init", device, hertz);
      return caller.call("setPeriodic", device, channel, PROBE_TICKS, flags) < 0;
    });
  if (!player.driver.has("setPeriodic", device)) return false;
  return Array.from({ length: channels * 8 }).every((_, index) => isRefused(index >> 3, index & 7));
}

/** The same for a driver that may have timeouts alone. */
function refusesTargets(player: ScenarioPlayer, { device, hertz }: TimerProfile): boolean {
  const { refusals } = player.driver.api.contract;
  if (!refusals || !player.driver.has("setAbsolute", device)) return false;
  const result = player.probe((caller) => {
    caller.call("init", device, hertz);
    return caller.call("setAbsolute", device, 0, PROBE_TICKS);
  });
  return result === refusals.unsupported;
}

/** Whether init reports success for a device that no driver has, and touches no register. */
function acceptsIdly(player: ScenarioPlayer, timer: TimerProfile | undefined): boolean {
  const isIdle = (caller: Caller, device: number): boolean =>
    caller.call("init", device, timer?.hertz ?? 0) >= 0 && caller.accesses.length === 0;
  return FAR_DEVICES.every((device) => player.probe((caller) => isIdle(caller, device)));
}

function devicesOf(player: ScenarioPlayer, names: readonly string[], isFirmware: boolean, hertz?: number): Device[] {
  const devices: Device[] = [];
  const most = player.driver.fixedCounters?.length ?? (isFirmware ? MOST_DEVICES : names.length);
  for (let device = 0; device < most; device++) {
    const found = new Surveyor(player, device, names[device], isFirmware).survey(hertz);
    if (!found && device >= names.length) break;
    const of = devices.findIndex(({ timer }) => timer?.name === found?.name);
    if (!found) devices.push({ unchecked: { name: `device ${device}`, reason: "init accepts no common rate" } });
    else if (!("rates" in found)) devices.push({ unchecked: found });
    else if (of < 0) devices.push({ timer: found });
    // A device whose init fails has only the board's name, which this firmware may have given to another.
    else if (!found.refusedHertz) devices.push({ timer: { ...found, name: `device${device}` } });
    else
      devices.push({
        twin: { of, profile: { device, name: found.name, channels: found.channels, hertz: found.hertz } },
      });
  }
  return devices;
}

/** A driver that checks no device number shows its last timer again and again, or lets init succeed and do nothing. */
function firstAbsent(player: ScenarioPlayer, devices: readonly Device[], onBoard: number): number {
  if (devices.length < MOST_DEVICES) return devices.length;
  if (devices.at(-1)?.twin) return devices.findLastIndex(({ twin }) => !twin) + 1;
  if (!acceptsIdly(player, devices.find(({ timer }) => timer)?.timer)) return MOST_DEVICES;
  return Math.max(devices.findLastIndex(({ unchecked }) => !unchecked?.hasNoTimer) + 1, onBoard);
}

function skippedCallsOf(player: ScenarioPlayer, timers: readonly TimerProfile[], isFirmware: boolean): Skipped[] {
  const { api, fixedCounters = [], hasScheduler } = player.driver;
  const waking = { name: "waking a thread", reason: "the image has no scheduler that the checker knows" };
  return [
    ...missingFunctions(player, 0, isFirmware),
    ...(isFirmware && !hasScheduler ? [waking] : []),
    ...fixedCounters.flatMap(({ unstated = [] }) => unstated),
    ...timers
      .filter((timer) => refusesPeriodic(player, timer))
      .map(({ name }) => ({ name: api.nameOf("setPeriodic"), reason: `${name} refuses every such call` })),
    ...timers
      .filter((timer) => refusesTargets(player, timer))
      .map(({ name }) => ({ name: api.nameOf("setAbsolute"), reason: `${name} refuses every absolute target` })),
  ];
}

/** `names` are the board's timers by device number. Firmware may have other devices, and more. */
export function survey(player: ScenarioPlayer, names: readonly string[], isFirmware: boolean, hertz?: number): Survey {
  const all = devicesOf(player, names, isFirmware, hertz);
  // A TypeScript driver takes no device number.
  const absent = isFirmware && !player.driver.fixedCounters ? firstAbsent(player, all, names.length) : Infinity;
  const devices = all.slice(0, absent);
  const twins = devices.flatMap(({ twin }) => twin ?? []);
  // Where the absent device repeats a timer, the mistake is that timer's alone.
  const triesAbsent = (device: number): boolean =>
    absent < MOST_DEVICES && (all[absent]?.twin?.of ?? device) === device;
  const timers = devices
    .flatMap(({ timer }) => timer ?? [])
    .map((timer) => ({
      ...timer,
      twin: twins.find(({ of }) => of === timer.device)?.profile,
      absentDevice: triesAbsent(timer.device) ? absent : undefined,
    }));
  const skippedTimers = [
    ...devices.flatMap(({ unchecked }) => unchecked ?? []).map(({ name, reason }) => ({ name, reason })),
    ...twins.map(({ of, profile }) => ({
      name: `device ${profile.device}`,
      reason: `it drives ${profile.name}, as device ${of} does, and is only called beside that`,
    })),
  ];
  return { timers, skippedCalls: skippedCallsOf(player, timers, isFirmware), skippedTimers };
}
