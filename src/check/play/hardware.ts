import type { Chip } from "../../boards/chip.js";
import { hardwareOf, sampleChips, timerOf } from "../../boards/chips.js";
import type { Machine } from "../../boards/machine.js";
import type { SettingValues } from "../../boards/settings.js";
import type { ChipTimer, RestartCost } from "../../boards/timer.js";
import type { BusAccess } from "../../sim/bus.js";
import type { Policy } from "./policy.js";

// What the checker asks of a chip's description of its timers.

const KINDS = new Map<string, string>(
  sampleChips().flatMap(({ timers }) => timers.map(({ name, kind }) => [name, kind])),
);

export const kindOf = (timer: string): string => KINDS.get(hardwareOf(timer)) ?? timer;

type Target = Pick<BusAccess, "device" | "address">;

function owns({ block, offsets }: ChipTimer, { device, address }: Target): boolean {
  const offset = address - device.base;
  return block === device.name && (!offsets || (offset >= offsets.from && offset < offsets.below));
}

export const timerAccessed = ({ timers }: Chip, access: Target): ChipTimer | undefined =>
  timers.find((timer) => owns(timer, access));

export function timerAt({ bus, chip }: Machine, address: number): ChipTimer | undefined {
  const device = bus.deviceAt(address);
  return device && timerAccessed(chip, { device, address });
}

/** The timer that a write belongs to. One that is not modelled goes by its block's name. */
export function timerWritten(chip: Chip, access: BusAccess): string | undefined {
  const { write, device } = access;
  if (!write) return undefined;
  if (!device.registers && chip.otherTimerBlocks.includes(device.name)) return device.name.toLowerCase();
  return timerAccessed(chip, access)?.name;
}

/** Whether the address is in the block of a described timer, and in none of its registers. */
export function isReservedInTimer({ bus, chip }: Machine, address: number | undefined): boolean {
  const device = address === undefined ? undefined : bus.deviceAt(address);
  if (address === undefined || !device?.registers || device.registers.at(address - device.base)) return false;
  return chip.timers.some(({ block }) => block === device.name);
}

export const channelsOf = (chip: Chip, timer: string | undefined): number => timerOf(chip, timer)?.channels ?? 1;

/** The present rate of the timer's input clock. */
export function inputHertzOf({ chip, timeline }: Machine, timer: string): number {
  const input = timerOf(chip, timer)?.input;
  if (typeof input === "number") return input;
  return timeline.clocks.find(({ name }) => name === input)?.hertz.toNumber() ?? 0;
}

/** Whether the access, which is about to land, starts this timer's counter afresh. */
export function restarts(chip: Chip, name: string, access: BusAccess): boolean {
  const { write, device, address, value } = access;
  const timer = write ? timerOf(chip, name) : undefined;
  if (!timer?.restart || !owns(timer, access)) return false;
  const register = device.registers?.at(address - device.base);
  return register !== undefined && timer.restart.isCausedBy(register, value);
}

/** In ticks at `hertz`, of which `step` go to one of the timer's own. */
export function restartCostOf(machine: Machine, timer: string, hertz: number, policy: Policy, step = 1): RestartCost {
  const restart = timerOf(machine.chip, timer)?.restart;
  if (!restart) return { lag: 0, most: 0, average: 0 };
  const clocks = Math.round((step * inputHertzOf(machine, timer)) / hertz);
  const { lag, most, average } = restart.cost(clocks, policy[restart.policy.key]);
  return { lag: step * lag, most: step * most, average: step * average };
}

/**
 * Each way to read the unsettled behaviours that `given` leaves open, as text such as "a=1 b=2", with the defaults
 * first. If nothing is open, the only reading is undefined.
 */
export function readingsOf({ timers }: Chip, given: SettingValues = {}): (string | undefined)[] {
  const unsettled = new Map(timers.flatMap((timer) => Object.entries(timer.unsettled ?? {})));
  let readings: string[][] = [[]];
  for (const [key, values] of unsettled)
    if (!Object.hasOwn(given, key))
      readings = readings.flatMap((reading) => values.map((value) => [...reading, `${key}=${value}`]));
  return readings.map((reading) => reading.join(" ") || undefined);
}

export const settingsOfReading = (reading: string | undefined): SettingValues =>
  Object.fromEntries(reading?.split(" ").map((setting) => setting.split("=")) ?? []);
