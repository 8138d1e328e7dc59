import { InputError, revive } from "../../../base/errors.js";
import { STORE_HAS_FORGOTTEN } from "../../../replica/signing-guard.js";
import { homeFiles } from "../home/files.js";
import type { Home } from "../home/home.js";
import { REJOIN } from "../home/home-store.js";

/** The store's own errors advise a copy or another `--data-dir`. For a home, an old copy could make the key sign twice. */
export function withHomeMend(thrown: unknown, home: string): Error {
  const error = revive(thrown);
  if (!(error instanceof InputError)) return error;
  const message = error.message
    .replace(
      /Restore (it|the directory) from a copy, or use another \S+\.$/,
      () => `Move ${homeFiles(home).data} away. ${REJOIN}`,
    )
    .replace(
      "make sure that it is deterministic.",
      (advice) => `${advice} If the store was written with a wrong app, move ${homeFiles(home).data} away. ${REJOIN}`,
    )
    .replace("Stop it, or use another directory.", "Stop it first: a validator must run only once.")
    .replace(STORE_HAS_FORGOTTEN, `${STORE_HAS_FORGOTTEN} ${REJOIN}`);
  return new InputError(message);
}

/** `reason` is the system's code, if there is one. */
export function cannotListenForPeers({ path, config }: Home, reason: string): InputError {
  const { peerListen, peerPort } = config;
  const faults: Record<string, string> = {
    EADDRINUSE: `peerPort: port ${peerPort} is in use on ${peerListen}. Stop what uses it, or choose another here and in the peers' files.`,
    EACCES: `peerPort: this user may not listen on port ${peerPort}. Choose another here and in the peers' files.`,
  };
  const other = `peerListen: cannot listen on ${peerListen} (${reason}). Give an address of this machine, or 0.0.0.0.`;
  return new InputError(`${homeFiles(path).config}: ${faults[reason] ?? other}`);
}

/** The server's own errors advise the flags of `serve`. */
export function cannotServe({ path, config }: Home, message: string): InputError {
  const port = Number(/port (\d+)/.exec(message)?.[1]);
  const key = port === config.dashboardPort ? "dashboardPort" : port === config.port ? "port" : "listen";
  const mended = message.replace(/another --port.*/, "another.").replace("Give --listen", "Give");
  return new InputError(`${homeFiles(path).config}: ${key}: ${mended}`);
}
