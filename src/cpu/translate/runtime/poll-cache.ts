import type { Bus } from "../../../sim/bus.js";
import type { AccessSize } from "../../../sim/register-block.js";
import type { Timeline } from "../../../sim/timeline.js";

// ORIGIN is the low word of a cycle with an edge of the register's bus clock, and the other times count from there.
// The register has VALUE until VALUE_END, which saves most reads a division. WRITE_WAIT is 0 unless a write does nothing.
export const [ADDRESS, SIZE, ORIGIN, EDGE_MASK, WAIT, LIMIT, PHASE, EVERY, BY, BASE, VALUE, VALUE_END, WRITE_WAIT] =
  Array(13).keys();
export const ENTRY_WORDS = 16;
const ENTRIES = 32;
/** After the entries, the latest such write: the low word of the cycle when it lands, its entry's offset, value and access. */
export const LANDING = ENTRY_WORDS * ENTRIES;
export const [WRITTEN, WRITTEN_VALUE, WRITTEN_BY] = [LANDING + 1, LANDING + 2, LANDING + 3];
export const POLL_WORDS = WRITTEN_BY + 1;
const LONGEST_STEP = 2 ** 30;
/** Cycles. With a step's length added, it still fits a word. */
const LONGEST_TREND = 2 ** 28;
export const MIX = 0x9e37_79b1 | 0;
export const INDEX_SHIFT = 32 - Math.log2(ENTRIES);

const entryOf = (address: number): number => (Math.imul(address, MIX) >>> INDEX_SHIFT) * ENTRY_WORDS;

/** Registers that firmware keeps reading, each as a formula of time that compiled code can work out by itself. */
export class PollCache {
  /** A bit for each entry whose register has been read since the last `clear`. */
  private read = 0;

  constructor(
    private readonly words: Int32Array,
    private readonly bus: Bus,
    private readonly timeline: Timeline,
  ) {}

  /** For whatever could change a register: a write, an alarm, or a read that has an effect. */
  clear(): void {
    for (; this.read !== 0; this.read &= this.read - 1)
      this.words[(31 - Math.clz32(this.read & -this.read)) * ENTRY_WORDS + LIMIT] = 0;
  }

  /** Call it whenever compiled code is given the meter. */
  begin(): void {
    this.words[LANDING] = this.timeline.now;
  }

  /** Call it when compiled code stops. The bus takes over a write that is still on its way, and this gives its access. */
  settle(): number | undefined {
    const { words } = this;
    const { now } = this.timeline;
    const wait = (words[LANDING] - now) | 0;
    if (wait <= 0) return undefined;
    const at = words[WRITTEN] >> 2;
    this.bus.buffer(words[at + ADDRESS], words[WRITTEN_VALUE], words[at + SIZE] as AccessSize, now + wait);
    return words[WRITTEN_BY];
  }

  /** Call it after each read through the bus. `buffersWrites` is whether a write there would go straight into the core's buffer. */
  noteRead(address: number, size: AccessSize, buffersWrites: boolean): void {
    const route = this.bus.readsAreWatched ? undefined : this.bus.routeTo(address >>> 0, size);
    const register = route?.register;
    if (!route || !register?.trend) {
      this.clear();
      return;
    }
    const { words } = this;
    const at = entryOf(address);
    const bit = 1 << (at / ENTRY_WORDS);
    const isRepeated = (this.read & bit) !== 0 && words[at + ADDRESS] === address;
    this.read |= bit;
    words[at + ADDRESS] = address;
    words[at + LIMIT] = 0;
    const trend = (isRepeated || register.latches) && route.isOpen() ? register.trend() : undefined;
    if (!trend) return;
    const { now } = this.timeline;
    const end = Math.min(this.timeline.next, now + LONGEST_TREND);
    const bridge = route.bridge?.readDelay ? route.bridge : undefined;
    const busPeriod = bridge ? bridge.clock.wholePeriod() : 1;
    if (busPeriod === 0 || (busPeriod & (busPeriod - 1)) !== 0) return;
    const origin = bridge ? bridge.clock.cycleOfTick(bridge.clock.ticks() + 1) - busPeriod : now;
    const { clock } = trend;
    const next = clock && trend.by !== 0 ? clock.cycleOfTick(trend.next) : Infinity;
    const every = (clock?.wholePeriod() ?? 0) * trend.every;
    const isLinear = every > 0 && every < LONGEST_STEP && next - every <= now;
    const until = Math.min(end, clock?.cycleOfTick(trend.until) ?? end, isLinear ? end : next);
    words[at + SIZE] = size;
    words[at + ORIGIN] = origin;
    words[at + EDGE_MASK] = -busPeriod;
    words[at + WAIT] = (bridge?.readDelay ?? 0) * busPeriod;
    words[at + WRITE_WAIT] =
      register.latches && buffersWrites && !this.bus.onAccess ? (bridge?.writeDelay ?? 0) * busPeriod : 0;
    words[at + LIMIT] = Math.max(until - origin, 0);
    words[at + PHASE] = isLinear ? origin - (next - every) : 0;
    words[at + EVERY] = isLinear ? every : LONGEST_STEP;
    words[at + BY] = isLinear ? trend.by : 0;
    words[at + VALUE_END] = 0;
    words[at + BASE] = register.peek();
  }
}
