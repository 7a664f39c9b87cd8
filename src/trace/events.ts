/** By their numbers in proto/trace.proto, which says what each one's fields mean. */
export const KINDS = [
  "unset",
  "read",
  "write",
  "pend",
  "enter",
  "return",
  "line",
  "flags",
  "thread",
  "pin",
  "input",
  "output",
  "clock",
  "timebase",
  "sleep",
  "wake",
  "reset",
  "digest",
  "stop",
  "end",
  "note",
  "unpend",
  "hangup",
] as const;

export type EventKind = Exclude<(typeof KINDS)[number], "unset">;

export const RESET_CAUSES = ["software", "watchdog", "wakeup"] as const;
export const DIGEST_PARTS = ["core", "RAM", "timers"] as const;
export const STATUSES = ["passed", "failed", "error"] as const;

export interface TraceEvent {
  readonly kind: EventKind;
  readonly cycle: number;
  readonly subject: number;
  readonly value: number;
  readonly size: number;
  readonly pc: number;
  readonly label: string;
}

/** Where a recorder's events go. */
export interface EventSink {
  add(event: TraceEvent): void;
  /** A good moment to store what has come so far. It falls at the same event in every run. */
  flush?(): void;
}

export function eventOf(kind: EventKind, cycle: number, subject = 0, value = 0, label = "", pc = 0): TraceEvent {
  return { kind, cycle, subject, value, size: 0, pc, label };
}

export const isAccess = ({ kind }: TraceEvent): boolean => kind === "read" || kind === "write";
