import type { Task } from "../kernel.js";
import type { Os } from "../os.js";
import type { SaulDevice } from "./saul.js";

/** What a driver's calls give: 0, or a negative errno value. */
export const Status = { OK: 0, EIO: -5, ENODEV: -19, EINVAL: -22, ENOBUFS: -105, ENOTSUP: -134 } as const;
export type Status = (typeof Status)[keyof typeof Status];

export const statusName = (status: number): string =>
  Object.entries(Status).find(([, value]) => value === status)?.[0] ?? `${status}`;

/** A device driver holds no state. All of that is in the descriptor, so any number of devices can share it. */
export interface DeviceDriver<Params extends object, Descriptor> {
  /** The key under which a board or a program gives its parameters. */
  readonly name: string;
  readonly defaults: Params;
  /** Makes a descriptor, and touches no hardware. */
  describe(os: Os, params: Params): Descriptor;
  /** Checks that the device answers, and leaves it ready for use. */
  init(device: Descriptor): Task<Status>;
  /** Its sensors and actuators, for auto-init. */
  saul?(device: Descriptor): readonly SaulDevice[];
}
