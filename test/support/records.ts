import { NONE } from "../../src/consensus/types.js";
import { DiskStore } from "../../src/store/disk.js";

export const idAt = (height) => height.toString(16).padStart(64, "0");
export const commitAt = (height, size = 20) => ({
  height,
  round: 0,
  id: idAt(height),
  block: Buffer.alloc(size, height),
  certificate: Buffer.alloc(66, 1),
});

export function signingAt(height, size) {
  const { id, block } = commitAt(height, size);
  const common = { from: 0, height, round: 2, id, signature: Buffer.alloc(64, 2) };
  return {
    state: { round: 2, step: "precommit", proposed: true, valid: { round: 1, id }, locked: NONE },
    messages: [
      { ...common, type: "proposal", validRound: -1, block },
      { ...common, type: "precommit" },
    ],
  };
}

export function opened(path, read, syncedBytes) {
  const store = new DiskStore(path, syncedBytes);
  try {
    return read(store);
  } finally {
    store.close();
  }
}
