type Words = Uint8Array | Uint16Array | Uint32Array | Int32Array | Float64Array;

/**
 * A copy of every tracked state. It can be restored any number of times, on the machine that took it. Each container
 * is listed with its shallow copy, so a restore works in place and models may keep references into their state.
 */
export class Snapshot {
  private readonly words: [Words, Words][] = [];
  private readonly arrays: [unknown[], unknown[]][] = [];
  private readonly objects: [object, object][] = [];

  constructor(readonly states: readonly object[]) {
    for (const state of states) this.save(state);
  }

  putBack(): void {
    for (const [live, saved] of this.words) live.set(saved);
    for (const [live, saved] of this.objects) Object.assign(live, saved);
    for (const [live, saved] of this.arrays) {
      live.length = saved.length;
      for (let index = 0; index < saved.length; index++) live[index] = saved[index];
    }
  }

  private save(value: unknown): void {
    if (typeof value !== "object" || value === null) return;
    if (ArrayBuffer.isView(value)) this.words.push([value as Words, (value as Words).slice()]);
    else if (Array.isArray(value)) this.arrays.push([value, value.slice()]);
    else if (Object.getPrototypeOf(value) === Object.prototype) this.objects.push([value, { ...value }]);
    else return;
    if (!ArrayBuffer.isView(value)) for (const inner of Object.values(value)) this.save(inner);
  }
}

/**
 * The list of everything that changes as a machine runs. State is plain data: numbers, booleans, strings,
 * arrays, typed arrays, plain objects with fixed keys, and immutable values such as a Ratio.
 */
export class Snapshots {
  private readonly states: object[] = [];
  private readonly restoreListeners: (() => void)[] = [];

  track<State extends object>(state: State): State {
    this.states.push(state);
    return state;
  }

  /** For caches derived from tracked state. Listeners run in order, once all state is back. */
  onRestore(listener: () => void): void {
    this.restoreListeners.push(listener);
  }

  take(): Snapshot {
    return new Snapshot(this.states.slice());
  }

  restore(snapshot: Snapshot): void {
    if (snapshot.states.at(-1) !== this.states.at(-1))
      throw new Error("the snapshot was taken from a different machine");
    snapshot.putBack();
    for (const listener of this.restoreListeners) listener();
  }
}
