/** The byte fields, at any depth of a decoded value, that hold on to a buffer far larger than themselves. */
export function pinningFields(value: unknown): Uint8Array[] {
  if (value instanceof Uint8Array)
    return value.buffer.byteLength > Math.max(2 * value.length, Buffer.poolSize) ? [value] : [];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(pinningFields) : [];
}
