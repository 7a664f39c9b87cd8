import { Notices } from "./notices.js";
import { Snapshots } from "./snapshots.js";
import { Timeline } from "./timeline.js";

/** The services that every model shares. It leads to no other model. */
export class Simulation {
  readonly snapshots = new Snapshots();
  readonly timeline = new Timeline(this.snapshots);
  readonly notices = new Notices(this.timeline);
  /** True while what happens is going to be undone, so that observers leave it out. */
  rehearsing = false;

  /** Does `action`, and then puts the machine back. */
  rehearse<Result>(action: () => Result): Result {
    const snapshot = this.snapshots.take();
    this.rehearsing = true;
    try {
      return action();
    } finally {
      this.snapshots.restore(snapshot);
      this.rehearsing = false;
    }
  }
}
