import type { Clock } from "../../sim/clock.js";
import { notModelled, readOnly } from "../../sim/fields.js";
import { registers } from "../../sim/register-block.js";
import type { Simulation } from "../../sim/simulation.js";

/** The debug registers that firmware uses: DEMCR and the DWT's cycle counter. Only power-on resets them. */
export class Debug {
  private readonly clock = this.simulation.timeline.clock("CYCCNT");
  private readonly state = this.simulation.snapshots.track({ origin: 0 });

  /** From 0xE000EDF0. DHCSR says that no debugger is attached. */
  readonly control = registers(this.simulation, {
    DHCSR: { at: 0x0, access: "readOnly" },
    DEMCR: {
      at: 0xc,
      fields: { VC: notModelled([10, 0]), MON: notModelled([19, 16]), TRCENA: 24 },
      write: () => this.reconfigure(),
    },
  });

  /** From 0xE0001000. */
  readonly dwt = registers(this.simulation, {
    CTRL: {
      at: 0x0,
      reset: 0x4000_0000,
      fields: { CYCCNTENA: 0, EVENTS: notModelled([22, 1]), NUMCOMP: readOnly([31, 28]) },
      write: () => this.reconfigure(),
    },
    CYCCNT: {
      at: 0x4,
      read: () => (this.clock.ticks() - this.state.origin) >>> 0,
      trend: () => ({ clock: this.clock, by: 1, next: this.clock.ticks() + 1, every: 1, until: Infinity }),
      write: (written) => {
        this.state.origin = this.clock.ticks() - written;
      },
    },
  });

  constructor(
    private readonly simulation: Simulation,
    private readonly coreClock: Clock,
  ) {}

  private reconfigure(): void {
    this.clock.follow(this.control.DEMCR.TRCENA && this.dwt.CTRL.CYCCNTENA ? this.coreClock : undefined);
  }
}
