import type { Timeline } from "../../sim/timeline.js";
import type { DataPort } from "../data-port.js";
import type { Entry, Site } from "../site.js";
import { ATTENTION, IT, PC, PIPELINE } from "../state.js";
import { HAD_EVENT, SHORTCUTS, WORD_COUNT, wordsFrom } from "../system-words.js";
import { REFILLED } from "../timing/pipeline.js";
import type { Stopwatch } from "../timing/stopwatch.js";
import { Compiler } from "./compiler.js";
import { cyclesLeft, instructionsDone, METER_FAULT, MOST_CYCLES, meterFor } from "./meter.js";
import { Regions } from "./regions.js";
import { SWITCHED } from "./runtime/exceptions.js";
import { PollCache } from "./runtime/poll-cache.js";
import { type Host, Runtime, type RuntimeParts } from "./runtime/runtime.js";
import type { Flow } from "./to-javascript.js";

interface FastParts extends RuntimeParts {
  readonly port: DataPort;
  readonly watch: Stopwatch;
  readonly flow: Flow;
  readonly counter: { instructions: number };
}

/** Far too few for the counts of the flash model to overflow in. */
const TIDY_CYCLES = 1 << 18;

/** Runs compiled code between events, and does for it what it cannot do by itself. */
export class FastEngine implements Host {
  readonly compiler: Compiler;
  private readonly runtime: Runtime;
  private readonly regions: Regions;
  private readonly timeline: Timeline;
  /** With the system words. */
  private readonly slots: Int32Array;
  private readonly meter: Int32Array;
  private readonly polls: PollCache;
  /** The cycle at which the running region's meter reaches zero, and the one that it must not pass. */
  private end = 0;
  private until = 0;
  private tidiedAt = 0;
  private thrown: unknown;

  constructor(
    private readonly parts: FastParts,
    memory: WebAssembly.Memory,
    eager: boolean,
  ) {
    const { processor, arena } = parts;
    this.timeline = processor.timeline;
    this.slots = wordsFrom(processor.slots, 0, WORD_COUNT);
    this.meter = arena.meter;
    this.polls = new PollCache(arena.poll, processor.bus, this.timeline);
    this.runtime = new Runtime(parts, memory, this);
    this.regions = new Regions(arena, this.runtime);
    this.compiler = new Compiler(parts, this.regions, eager);
    processor.simulation.snapshots.onRestore(() => {
      this.tidiedAt = -Infinity;
    });
    parts.flash.onChange = () => {
      this.runtime.forgetFlash();
      parts.code.discardRegions();
    };
  }

  /** The way into compiled code at this site, if that can get anywhere before the next alarm and `until`. */
  entryAt(site: Site, until: number): Entry | undefined {
    const { now, next } = this.timeline;
    const entry = site.entryFor(this.slots[PIPELINE]);
    return entry && now + entry.cycles < Math.min(next, until) ? entry : undefined;
  }

  /** Returns false if the instruction that it stopped at needs the stepper. */
  run(first: Entry, until: number): boolean {
    this.polls.clear();
    for (let entry = first; ; ) {
      const exit = this.runtime.enter(entry.number, this.begin(until), entry.region.slot);
      const { next } = this.timeline;
      const mayEnter = this.leave(exit);
      const onward = this.compiler.handover === "refill" ? this.entryAfterRefill(next) : undefined;
      if (!onward) return mayEnter;
      entry = onward;
    }
  }

  load(access: number, meter: number, address: number): number {
    return this.access(access, meter, address, undefined);
  }

  store(access: number, meter: number, address: number, value: number): number {
    return this.access(access, meter, address, value);
  }

  /** Going straight on keeps what is known of the polled registers, which holds while `next` is still the next alarm. */
  private entryAfterRefill(next: number): Entry | undefined {
    const { slots, timeline } = this;
    const { site } = this.parts.port;
    if (timeline.next !== next || slots[ATTENTION] !== 0 || site.breaks) return undefined;
    return this.entryAt(site, this.until);
  }

  private begin(until: number): number {
    const { now, next } = this.timeline;
    if (now - this.tidiedAt > TIDY_CYCLES) {
      this.tidiedAt = now;
      this.parts.flash.keepNumbersSmall(now);
    }
    this.until = until;
    this.end = Math.max(Math.min(next, until, now + MOST_CYCLES), now);
    this.meter[1] = this.end;
    this.polls.begin();
    return meterFor(this.end - now);
  }

  private settle(meter: number): void {
    this.parts.counter.instructions += instructionsDone(meter);
    this.timeline.advanceTo(this.end - cyclesLeft(meter));
    const store = this.polls.settle();
    if (store !== undefined) this.parts.port.lastStore.pc = this.regions.access(store).pc;
  }

  private access(number: number, meter: number, address: number, value: number | undefined): number {
    const { timeline, slots, polls } = this;
    const { port } = this.parts;
    const { site, pc, it, size, rule } = this.regions.access(number);
    const { next } = timeline;
    this.settle(meter);
    port.site = site;
    slots[PC] = pc;
    slots[IT] = it;
    try {
      let loaded = 0;
      const isMemory = address >>> 30 === 0;
      if (value === undefined)
        loaded = isMemory ? port.load(address, size, rule) : port.loadThroughBus(address >>> 0, size, rule);
      else if (isMemory) port.store(address, value, size, rule);
      else port.storeThroughBus(address >>> 0, value, size, rule);
      if (value !== undefined) slots[SHORTCUTS] = 0;
      this.meter[0] = this.begin(slots[ATTENTION] === 0 ? this.until : timeline.now);
      if (value !== undefined || rule !== "normal" || next <= timeline.now) polls.clear();
      if (value === undefined && rule === "normal") polls.noteRead(address, size, port.buffersFreely);
      return loaded;
    } catch (error) {
      // The error waits until compiled code has put the flags in their slots.
      this.thrown = error;
      this.meter[0] = METER_FAULT;
      return 0;
    }
  }

  private leave(number: number): boolean {
    const { slots } = this;
    const { port, flow, watch } = this.parts;
    if (slots[ATTENTION] !== 0) slots[ATTENTION] = 1;
    if (slots[HAD_EVENT] !== 0) this.parts.processor.sleep.signalEvent();
    slots[HAD_EVENT] = 0;
    if (number === SWITCHED) return this.goOnAfterSwitch();
    const { site, kind, state, owed, branch, refill } = this.regions.exit(number);
    const { address, size, it, nextIt } = site.instruction;
    const key = slots[PC];
    if (kind === "fault") this.parts.counter.instructions += instructionsDone(owed);
    else this.settle((this.meter[0] + owed) | 0);
    port.site = site;
    slots[PC] = kind === "fellThrough" ? address + size : address;
    slots[IT] = kind === "fellThrough" ? nextIt : it;
    slots[PIPELINE] = state;
    const isRefill = kind === "outOfTime" && this.end < Math.min(this.timeline.next, this.until);
    this.compiler.handover = isRefill ? "refill" : kind === "branched" || kind === "fellThrough" ? "noEntry" : "none";
    if (kind === "fault") throw this.thrown;
    if (branch) flow.branch(branch.exchange === "none" ? key & ~1 : key, branch.exchange, refill);
    if (kind !== "needsStepper") return kind !== "outOfTime" || isRefill;
    watch.isFetched = true;
    this.compiler.noteMiss(this.regions.regionOf(number), site);
    return false;
  }

  private goOnAfterSwitch(): boolean {
    this.settle(this.meter[0]);
    this.slots[PC] &= ~1;
    this.slots[PIPELINE] = REFILLED;
    this.compiler.handover = "noEntry";
    return true;
  }
}
