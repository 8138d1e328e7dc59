import type { Authenticator } from "../replica/inbox/authenticator.js";
import type { Signed } from "../wire/messages.js";

/** Remembers by object, so it helps only where several inboxes are given one decoded message. */
export function once<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      value = compute(key);
      known.set(key, value);
    }
    return value;
  };
}

/** Lets one check serve every inbox on a thread, which only `shared` mode may do. */
export function sharedChecks(checks: Authenticator): Authenticator {
  return { ...checks, verify: once((message: Signed) => checks.verify(message)), blockId: once(checks.blockId) };
}
