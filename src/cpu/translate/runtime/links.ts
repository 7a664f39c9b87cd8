/**
 * Control passes from one region to another inside WebAssembly. A hash table in the arena gives the region and the entry
 * for an address and a state, and a tail call through the table of functions goes there. Only a place that has no
 * entry returns to the host.
 */

import { OP, type WasmFunction, WasmWriter } from "../wasm/writer.js";

const BUCKETS = 1 << 16;
const [KEY, STATE, SLOT, ENTRY, BUCKET_WORDS] = [0, 1, 2, 3, 4];
export const LINK_WORDS = BUCKETS * BUCKET_WORDS;
/** Fuller than this, probing gets slow. */
const MOST_LINKS = BUCKETS / 2;
const [CODE_SHIFT, SPREAD] = [4, 0x9e37];
/** A region's function takes the entry and the meter. */
export const REGION_PARAMETERS = 2;

/** It has the Thumb bit, so a target without that finds nothing, and an empty bucket has 0. */
export const keyOf = (address: number): number => address | 1;
export const linkState = (pipeline: number, it: number): number => (pipeline << 8) | it;

/**
 * The table is about as dense as the code, so that it takes few of the host's cache lines. Dense code would overfill its
 * part, so a probe goes on by a stride of its own.
 */
const bucketOf = (key: number, state: number): number =>
  ((key >>> CODE_SHIFT) + Math.imul(state >> 8, SPREAD)) & (BUCKETS - 1);

export class Links {
  /** Buckets in use. One that has been unlinked keeps its key, for the probes that pass over it. */
  private used = 0;
  private unlinked = 0;

  constructor(private readonly words: Int32Array) {}

  /** Whether it is full, and linking all entries afresh would make much room. */
  get isCluttered(): boolean {
    return this.used >= MOST_LINKS && this.unlinked > MOST_LINKS / 4;
  }

  /** An `entry` of 0 unlinks it. One that finds no room is reached through the host. */
  set(key: number, state: number, slot: number, entry: number): void {
    const { words } = this;
    let at = bucketOf(key, state) * BUCKET_WORDS;
    while (words[at + KEY] !== 0 && (words[at + KEY] !== key || words[at + STATE] !== state))
      at = (at + keyOf(key) * BUCKET_WORDS) & (LINK_WORDS - 1);
    if (words[at + KEY] === 0) {
      if (entry === 0 || this.used >= MOST_LINKS) return;
      this.used++;
    }
    if (entry === 0) this.unlinked++;
    words[at + KEY] = key;
    words[at + STATE] = state;
    words[at + SLOT] = slot;
    words[at + ENTRY] = entry;
  }

  clear(): void {
    this.words.fill(0);
    this.used = 0;
    this.unlinked = 0;
  }
}

/**
 * The function (key, state, meter, cost, exit). It goes on with `cost` added to the meter, or else leaves the key at
 * `keyAt` and the meter at `meterAt`, and returns `exit`.
 */
export function writeLink(linksAt: number, meterAt: number, keyAt: number): WasmFunction {
  const out = new WasmWriter(5);
  const [key, state, meter, cost, exit, at, entry] = [0, 1, 2, 3, 4, out.newLocal(), out.newLocal()];
  const word = (index: number): WasmWriter => out.get(at).memory(OP.load32, linksAt + 4 * index);
  const wrap = (): WasmWriter =>
    out
      .constant(4 * LINK_WORDS - 1)
      .op(OP.and)
      .set(at);
  out.get(key).constant(CODE_SHIFT).op(OP.shiftRight);
  out.get(state).constant(8).op(OP.shiftRight).constant(SPREAD).op(OP.multiply);
  out
    .op(OP.add)
    .constant(4 * BUCKET_WORDS)
    .op(OP.multiply);
  wrap();
  const missing = out.open(OP.block);
  const probe = out.open(OP.loop);
  word(KEY).get(key).op(OP.xor);
  word(STATE).get(state).op(OP.xor).op(OP.or).open(OP.if);
  word(KEY).op(OP.isZero).branch(missing, OP.brIf);
  out
    .get(key)
    .constant(keyOf(0))
    .op(OP.or)
    .constant(4 * BUCKET_WORDS)
    .op(OP.multiply)
    .get(at)
    .op(OP.add);
  wrap().branch(probe).close().close();
  word(ENTRY).tee(entry).op(OP.isZero).branch(missing, OP.brIf);
  out.get(entry).get(meter).get(cost).op(OP.add);
  word(SLOT).callTable(REGION_PARAMETERS, OP.tailCallIndirect).close();
  return out.storeLocal(keyAt, key).storeLocal(meterAt, meter).get(exit).finish();
}
