import type { BusAccess } from "../../sim/bus.js";
import type { Notice } from "../../sim/notices.js";
import type { Call, DriverFunction } from "../interfaces/abstract-calls.js";
import type { BootedDriver } from "./booted-driver.js";
import type { Sample } from "./true-count.js";
import { Violation } from "./violation.js";

/** An access to a timer. `pc` is 0 in a TypeScript driver. */
export interface DriverAccess extends BusAccess {
  readonly pc: number;
}

/** For a report: hears each call and wait as it is made. `isCall` marks what a program would write. */
export type Narrator = (text: string, isCall?: boolean) => void;

const INIT_SECONDS = 2;
/** Init's seconds are for a crystal. An interrupt that never ends would fill them with millions of accesses. */
const MOST_HANDLER_ACCESSES_IN_INIT = 50_000;
const WITH_STATUS: readonly DriverFunction[] = ["init", "set", "setAbsolute", "setPeriodic", "clear"];

/** Makes calls into a driver, and applies the rules that need no clock. */
export class Caller {
  /** Every access to a timer so far. */
  readonly accesses: DriverAccess[] = [];
  /** These do not end a scenario, since the firmware would go on. */
  readonly misuses: Violation[] = [];
  readonly unmodelled: Notice[] = [];
  /** The calls in progress, each with the exception that it was made in. */
  readonly stack: { readonly name: DriverFunction; readonly device: number; readonly exception: number }[] = [];
  /** Every call so far, with its arguments. */
  readonly made: Call[] = [];
  /** How many of them gave an error. */
  refusals = 0;
  private handlerAccessesInInit = 0;
  /** By device, the token of the init that was accepted last. */
  private readonly tokens = new Map<number, number>();
  /** Whether a register is another timer's. Its misuse in a handler is for that timer's own check to find. */
  isOthers: (address: number) => boolean = () => false;
  onAccess: (access: DriverAccess) => void = () => {};

  constructor(
    readonly driver: BootedDriver,
    readonly narrator: Narrator | undefined,
    callback: (device: number, channel: number, count?: number) => void,
  ) {
    driver.listener = {
      callback: ({ device, channel, token, count }) => {
        narrator?.(driver.api.printCallback({ device, channel }));
        if (!driver.api.contract.mayCallBackInCall && !this.isInHandler)
          throw new Violation("irq-state", "the callback runs in the timer's interrupt", "it ran inside the call");
        const isSettled = !this.stack.some(({ name }) => name === "init");
        if (isSettled && token !== undefined && token !== (this.tokens.get(device) ?? token))
          throw new Violation("unrequested", "callbacks as the last accepted init asked", "one had another argument");
        callback(device, channel, count);
      },
      timerAccess: ({ cycle, write, address, size, value, device }, pc) => {
        const access = { cycle, write, address, size, value, device, pc };
        this.accesses.push(access);
        this.onAccess(access);
        this.checkInitGoesOn(pc);
      },
      notice: (notice) => this.takeNotice(notice),
    };
  }

  /** Whether the code that runs is a handler's, and not that of the latest call. */
  get isInHandler(): boolean {
    return this.driver.exception !== (this.stack.at(-1)?.exception ?? 0);
  }

  get isInFirstCall(): boolean {
    return this.made.length === 1 && this.stack.length > 0;
  }

  call(name: DriverFunction, device: number, ...values: number[]): number {
    const { driver } = this;
    const takesMask = driver.masks === 0 && driver.api.contract.maskedCalls?.includes(name);
    if (takesMask) {
      driver.idle(driver.now);
      driver.setMask(true);
    }
    const { masks, exception, patience, now: began } = driver;
    const token = name === "init" ? ((this.tokens.get(device) ?? -1) + 1) & 0xff : 0;
    const call = { name, device, values, token };
    this.made.push(call);
    this.narrator?.(driver.api.printCall(call), true);
    // It may have a crystal to start.
    if (name === "init") driver.patience = INIT_SECONDS * Math.ceil(driver.machine.timeline.cyclesPerSecond.toNumber());
    this.stack.push({ name, device, exception });
    const result = driver.call(call);
    driver.patience = patience;
    if (result < 0 && (name === "init" || name === "clear" || name.startsWith("set"))) this.refusals++;
    if (driver.masks !== masks) {
      const [before, after] = [masks, driver.masks].map((each) => (each === 0 ? "enabled" : "masked"));
      const observed = before === after ? "it changed the mask" : `it returned with them ${after}`;
      throw new Violation(
        "irq-state",
        `${driver.api.nameOf(name)} leaves interrupts ${before}`,
        observed,
        driver.returnedFrom,
      );
    }
    this.stack.pop();
    if (masks !== 0) this.checkDuration(name, driver.now - began);
    if (takesMask) driver.setMask(false);
    if (name === "init" && result >= 0) this.tokens.set(device, token);
    if (WITH_STATUS.includes(name)) this.checkStatus(name, result);
    return result;
  }

  /** For a play that starts from a snapshot, taken once the first init was accepted. */
  assumeInit(device: number, hertz: number): void {
    this.made.push({ name: "init", device, values: [hertz], token: 0 });
    this.tokens.set(device, 0);
  }

  read(device: number): Sample {
    const { driver, accesses } = this;
    const [began, first] = [driver.now, accesses.length];
    const value = this.call("read", device) >>> 0;
    // The count is taken at one of the call's accesses, if it makes any.
    if (accesses.length === first) return { value, from: began, to: driver.now };
    return { value, from: accesses[first].cycle, to: accesses[accesses.length - 1].cycle };
  }

  /** An odd status is worth one finding, and must hide no other, so it does not end the scenario. */
  private checkStatus(name: DriverFunction, result: number): void {
    const { driver, misuses } = this;
    const error = driver.api.contract.errors?.[name];
    if (result === 0 || (result < 0 && result === (error ?? result))) return;
    const expected = `${driver.api.nameOf(name)} gives 0, or ${error ?? "a negative number"} for an error`;
    if (!misuses.some(({ rule }) => rule === "result"))
      misuses.push(new Violation("result", expected, `it gave ${result}`, driver.returnedFrom));
  }

  /** A slow call hides no other finding either. */
  private checkDuration(name: DriverFunction, cycles: number): void {
    const { driver, misuses } = this;
    const limit = driver.api.contract.longestSeconds?.[name];
    if (limit === undefined || misuses.some(({ rule }) => rule === "slow")) return;
    const seconds = cycles / driver.machine.timeline.cyclesPerSecond.toNumber();
    if (seconds < limit) return;
    const [most, taken] = [limit, seconds].map((each) => `${Number((each * 1e6).toFixed(1))} us`);
    const expected = `${driver.api.nameOf(name)} takes less than ${most}`;
    misuses.push(new Violation("slow", expected, `it took ${taken}`, driver.returnedFrom));
  }

  private checkInitGoesOn(pc: number): void {
    const call = this.stack.at(-1);
    if (call?.name !== "init" || call.exception === this.driver.exception) return;
    if (++this.handlerAccessesInInit > MOST_HANDLER_ACCESSES_IN_INIT)
      throw new Violation("hang", "the call returns", "an interrupt that never ends kept it from going on", pc);
  }

  private takeNotice(notice: Notice): void {
    const { driver, misuses } = this;
    const observed = `${notice.subject} ${notice.message}`;
    const latest = this.accesses.at(-1);
    const pc = latest?.write && latest.cycle === driver.now ? latest.pc : driver.pc;
    const isOthers = this.isInHandler && this.isOthers(notice.address ?? 0);
    if (notice.kind === "unmodelled") this.unmodelled.push(notice);
    else if (!isOthers && !misuses.some((known) => known.observed === observed))
      misuses.push(new Violation("register-misuse", "only what the manual allows", observed, pc));
  }
}
