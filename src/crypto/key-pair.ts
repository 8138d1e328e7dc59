export interface KeyPair {
  /** The 32-byte seed of RFC 8032. */
  readonly secretKey: Uint8Array;
  readonly publicKey: Uint8Array;
}
