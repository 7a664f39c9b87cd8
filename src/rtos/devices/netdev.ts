import type { Status } from "./driver.js";

/** "isr" comes from the interrupt, and asks for a thread to call `isr`. That call then raises the others. */
export type NetdevEvent = "isr" | "rxComplete" | "txComplete";

/**
 * A network device. It starts in two steps: its driver's setup makes this descriptor, and `init` starts the device once
 * the stack has set `onEvent`, so that no frame can come before someone listens.
 */
export interface Netdev {
  onEvent: ((event: NetdevEvent) => void) | undefined;
  /** The longest frame, in bytes. */
  readonly mtu: number;
  init(): Status;
  /** Gives the frame's length, or an error. */
  send(frame: Uint8Array): number;
  /** The oldest frame that has come. */
  receive(): Uint8Array | undefined;
  isr(): void;
}
