import type { Describer } from "../describe.js";
import type { NamedEvent } from "../dump.js";
import { flagsOf } from "../flag-watch.js";

const THREAD_NAME_BYTES = 16;

/** A signal's scope, name, width in bits and new value. */
type Change = readonly [scope: string, name: string, width: number, value: bigint | number];

function changesIn(event: NamedEvent, describer: Describer): Change[] {
  const { kind, name, value, subject } = event;
  switch (kind) {
    case "line":
      return [["lines", name, 1, value]];
    case "pend":
      return [["pending", name, 1, 1]];
    case "unpend":
      return [["pending", name, 1, 0]];
    case "enter":
      return [
        ["pending", name, 1, 0],
        ["active", name, 1, 1],
      ];
    case "return":
      return [["active", name, 1, 0]];
    case "pin":
      return [["pins", name, 1, value]];
    case "sleep":
    case "wake":
      return [["core", "asleep", 1, Number(kind === "sleep")]];
    case "output":
      return [["core", "console", 8, value & 0xff]];
    case "thread": {
      const letters = Buffer.from(event.label).subarray(0, THREAD_NAME_BYTES).toString("hex");
      return [
        ["core", "thread", 32, subject],
        ["core", "thread_name", THREAD_NAME_BYTES * 8, BigInt(`0x0${letters}`)],
      ];
    }
    case "flags": {
      const register = describer.registerAt(subject);
      const fields = register ? flagsOf(register) : [];
      return fields.map((field) => ["flags", `${name}.${field.name}`, 1, Number((value & field.mask) !== 0)]);
    }
    default:
      return [];
  }
}

/** It reads the events twice, since a VCD file declares its signals first. Times are picoseconds. */
export function* vcdLines(events: () => Iterable<NamedEvent>, describer: Describer): Generator<string> {
  const scopes = new Map<string, Map<string, { id: string; width: number; value: bigint | number }>>();
  let count = 0;
  const signalOf = ([scope, name, width]: Change) => {
    const signals = scopes.get(scope) ?? new Map();
    if (!signals.has(name)) scopes.set(scope, signals.set(name, { id: `s${count++}`, width, value: 0 }));
    return signals.get(name);
  };
  const assignment = ({ id, width, value }: { id: string; width: number; value: bigint | number }): string =>
    width === 1 ? `${value ? 1 : 0}${id}\n` : `b${value.toString(2)} ${id}\n`;
  signalOf(["core", "asleep", 1, 0]);
  for (const event of events()) for (const change of changesIn(event, describer)) signalOf(change);

  yield "$version Tickwork $end\n$timescale 1ps $end\n";
  for (const [scope, signals] of scopes) {
    yield `$scope module ${scope} $end\n`;
    for (const [name, { id, width }] of signals) yield `$var wire ${width} ${id} ${name.replace(/\W/g, "_")} $end\n`;
    yield "$upscope $end\n";
  }
  yield "$enddefinitions $end\n#0\n$dumpvars\n";
  for (const signals of scopes.values()) for (const signal of signals.values()) yield assignment(signal);
  yield "$end\n";

  let [written, latest] = [0n, 0n];
  for (const event of events()) {
    latest = event.picoseconds;
    for (const change of changesIn(event, describer)) {
      const signal = signalOf(change);
      if (signal.value === change[3]) continue;
      signal.value = change[3];
      if (latest > written) yield `#${latest}\n`;
      written = latest;
      yield assignment(signal);
    }
  }
  if (latest > written) yield `#${latest}\n`;
}
