import type { Bus } from "../../sim/bus.js";
import type { AccessSize } from "../../sim/register-block.js";
import type { Timeline } from "../../sim/timeline.js";
import { meterFor } from "./meter.js";
import { type Label, OP, type WasmWriter } from "./wasm-writer.js";

// Times are cycles since an edge of the register's bus clock.
const [ADDRESS, SIZE, END, EDGE_MASK, WAIT, LIMIT, PHASE, EVERY, BY, BASE] = Array(10).keys();
export const POLL_WORDS = 10;
const LONGEST_STEP = 2 ** 30;

/** One register that firmware keeps reading, as a formula of time that compiled code can work out by itself. */
export class PollCache {
  private latest = 0;

  constructor(
    private readonly words: Int32Array,
    private readonly bus: Bus,
    private readonly timeline: Timeline,
  ) {}

  clear(): void {
    this.words[LIMIT] = 0;
  }

  /** Call it after each read through the bus. `end` is the cycle at which the new meter runs out. */
  noteRead(address: number, size: AccessSize, end: number): void {
    const isRepeated = address === this.latest;
    this.latest = address;
    const route = isRepeated && !this.bus.readsAreWatched ? this.bus.routeTo(address >>> 0, size) : undefined;
    const trend = route?.isOpen() ? route.register?.trend?.() : undefined;
    if (!route?.register || !trend) return;
    const { words } = this;
    const { now } = this.timeline;
    const bridge = route.bridge?.readDelay ? route.bridge : undefined;
    const busPeriod = bridge ? bridge.clock.wholePeriod() : 1;
    if (busPeriod === 0 || (busPeriod & (busPeriod - 1)) !== 0) return;
    const origin = bridge ? bridge.clock.cycleOfTick(bridge.clock.ticks() + 1) - busPeriod : now;
    const { clock } = trend;
    const next = clock && trend.by !== 0 ? clock.cycleOfTick(trend.next) : Infinity;
    const every = (clock?.wholePeriod() ?? 0) * trend.every;
    const isLinear = every > 0 && every < LONGEST_STEP && next - every <= now;
    const until = Math.min(end, clock?.cycleOfTick(trend.until) ?? end, isLinear ? end : next);
    words[ADDRESS] = address;
    words[SIZE] = size;
    words[END] = end - origin;
    words[EDGE_MASK] = -busPeriod;
    words[WAIT] = (bridge?.readDelay ?? 0) * busPeriod;
    words[LIMIT] = until - origin;
    words[PHASE] = isLinear ? origin - (next - every) : 0;
    words[EVERY] = isLinear ? every : 1;
    words[BY] = isLinear ? trend.by : 0;
    words[BASE] = route.register.peek();
  }
}

interface PollSite {
  /** Where the cache's words are. */
  readonly at: number;
  /** Locals. */
  readonly meter: number;
  readonly scratch: readonly [number, number];
  readonly size: AccessSize;
  /** Cycles that have passed and that the meter has not been told of. */
  readonly owed: number;
  pushAddress(): void;
}

/** Leaves the register's value on the stack and pays its wait, or else goes to `miss`. */
export function writePoll(
  out: WasmWriter,
  { at, meter, scratch, size, owed, pushAddress }: PollSite,
  miss: Label,
): void {
  const [start, arrival] = scratch;
  const word = (index: number): WasmWriter => out.constant(0).memory(OP.load32, at + index * 4);
  pushAddress();
  word(ADDRESS).op(OP.xor);
  word(SIZE).constant(size).op(OP.xor).op(OP.or).branch(miss, OP.brIf);
  word(END)
    .get(meter)
    .constant(Math.log2(meterFor(1)))
    .op(OP.shiftRightSigned)
    .op(OP.subtract);
  out.constant(owed).op(OP.add).tee(start);
  word(EDGE_MASK).op(OP.and);
  word(WAIT).op(OP.add).tee(arrival);
  word(LIMIT).op(OP.aboveOrEqual).branch(miss, OP.brIf);
  out
    .get(meter)
    .get(arrival)
    .get(start)
    .op(OP.subtract)
    .constant(meterFor(1))
    .op(OP.multiply)
    .op(OP.subtract)
    .set(meter);
  out.get(arrival);
  word(PHASE).op(OP.add);
  word(EVERY).op(OP.divideUnsigned);
  word(BY).op(OP.multiply);
  word(BASE).op(OP.add);
}
