import { InputError } from "../../base/errors.js";
import type { Coordinator } from "../../coordinator/coordinator.js";
import { LiveView } from "../../coordinator/live/live-view.js";
import { ArrivalRing } from "../../harness/arrival-ring.js";
import type { ControlCalls, ViewCalls } from "./live-calls.js";
import type { RealTimeHost } from "./real-time-host.js";
import type { Setup } from "./setup.js";

/** Answers the server for a whole cluster. Until this is called, the coordinator keeps nothing for a dashboard. */
export function clusterCalls(coordinator: Coordinator, host: RealTimeHost, setup: Setup): ViewCalls & ControlCalls {
  const { states, running } = coordinator;
  const { liveMemory } = setup;
  if (!running || !liveMemory) throw new Error("only a standing cluster that has started can listen");
  const rings = states.all.flatMap((node) => ArrivalRing.of(node, liveMemory.arrivals) ?? []);
  const view = new LiveView({ coordinator, running, host, rings, cpuMs: () => host.cpuMs() });
  coordinator.watcher = view;
  return {
    snapshot: () => view.snapshot(),
    timeline: (height) => view.timeline(height),
    scenarioFile: () => view.scenarioFile(),
    peers: (node) => states.reachableFrom(node),
    bestNode() {
      const heights = states.correct.filter((node) => states.isUp(node)).map((node) => states.heightOf(node));
      return states.informed(Math.max(...heights), host.clock.now());
    },
    submit: (tx) =>
      new Promise((resolve, reject) => {
        const refused = (reason: string) => reject(new InputError(`the transaction was refused: ${reason}`));
        const outcome = { decided: resolve, refused };
        running.faults.record({ submit: tx });
        running.client.submit([{ ref: 0, bytes: Buffer.from(tx), dueMs: host.clock.now(), outcome }]);
      }),
  };
}
