import { useEffect, useState } from "preact/hooks";
import type { State } from "../snapshot.js";
import { api } from "./api.js";

const POLL_MS = 500;

export interface Live {
  /** The last state that arrived. Each replaces the one before, so the page's memory does not grow. */
  readonly state: State | undefined;
  readonly connected: boolean;
}

/** The page asks for each state only once it has the last, so nothing can queue up for a slow or hidden page. */
export function useLiveState(): Live {
  const [live, setLive] = useState<Live>({ state: undefined, connected: true });
  useEffect(() => {
    let mounted = true;
    async function poll(): Promise<void> {
      if (!document.hidden) {
        const state = await api.state().catch(() => undefined);
        setLive((last) => ({ state: state ?? last.state, connected: state !== undefined }));
      }
      if (mounted) setTimeout(poll, POLL_MS);
    }
    void poll();
    return () => {
      mounted = false;
    };
  }, []);
  return live;
}
