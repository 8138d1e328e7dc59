import * as is from "../../../input/values.js";

export const HEX_32 = /^[0-9a-f]{64}$/i;

/** 32 bytes, which are read into lower case. */
export const hex32 = () =>
  is.value({ type: "string" }, (input) => {
    if (typeof input === "string" && HEX_32.test(input)) return input.toLowerCase();
    throw new is.Refusal("is not 64 hex digits. Copy the file that testnet wrote.");
  });
