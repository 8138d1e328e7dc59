/** A method's parameters, as CometBFT reads them from JSON and from a URL. */

interface ParamTypes {
  integer: number;
  boolean: boolean;
  text: string;
  /** Bytes, named for how JSON spells them. */
  base64: Buffer;
  hex: Buffer;
}

type Kind = keyof ParamTypes;

/** The parameters by name, in the order in which a list gives them. */
export type Signature = Readonly<Record<string, Kind>>;
export type Params<Each extends Signature> = { readonly [Name in keyof Each]?: ParamTypes[Each[Name]] };

export class InvalidParams extends Error {}

const WANTED_IN_JSON: Record<Kind, string> = {
  integer: "a whole number",
  boolean: "true or false",
  text: "a string",
  base64: "bytes in base64",
  hex: "bytes in hex",
};

export function paramsFromJson(signature: Signature, given: unknown): Params<Signature> {
  const names = Object.keys(signature);
  const refuse = (why: string) => new InvalidParams(`error converting json params to arguments: ${why}`);
  if (given === undefined || given === null) return {};
  if (typeof given !== "object") throw refuse("params must be an object or an array");
  if (Array.isArray(given) && given.length !== names.length)
    throw refuse(`expected ${names.length} parameters ([${names.join(" ")}]), got ${given.length}`);
  const entries = Object.entries(signature).map(([name, kind], index) => {
    const value = Array.isArray(given) ? given[index] : (given as Record<string, unknown>)[name];
    if (value === undefined || value === null) return [name, undefined];
    const read = fromJson(kind, value);
    if (read === undefined) throw refuse(`${name} must be ${WANTED_IN_JSON[kind]}`);
    return [name, read];
  });
  return Object.fromEntries(entries);
}

export function paramsFromUrl(signature: Signature, given: URLSearchParams): Params<Signature> {
  const entries = Object.entries(signature).map(([name, kind]) => {
    const text = given.get(name);
    if (!text) return [name, undefined];
    const read = fromUrl(kind, text);
    if (read !== undefined) return [name, read];
    const isScalar = kind === "integer" || kind === "boolean";
    const wanted = isScalar ? WANTED_IN_JSON[kind] : 'in double quotes, as "a=1", or in hex, as 0x613D31';
    throw new InvalidParams(`error converting http params to arguments: ${name} must be ${wanted}`);
  });
  return Object.fromEntries(entries);
}

function fromJson(kind: Kind, value: unknown): ParamTypes[Kind] | undefined {
  switch (kind) {
    case "integer":
      if (typeof value === "string") return /^-?\d{1,19}$/.test(value) ? Number(value) : undefined;
      return Number.isSafeInteger(value) ? (value as number) : undefined;
    case "boolean":
      return typeof value === "boolean" ? value : undefined;
    case "text":
      return typeof value === "string" ? value : undefined;
    case "base64":
    case "hex":
      return typeof value === "string" ? decode(value, kind) : undefined;
  }
}

function fromUrl(kind: Kind, text: string): ParamTypes[Kind] | undefined {
  if (kind === "integer") return fromJson(kind, text.replace(/^"(.*)"$/, "$1"));
  if (kind === "boolean") return fromJson(kind, parseJson(text));
  const bytes = /^0x/i.test(text) ? decode(text.slice(2), "hex") : bytesOfQuoted(text);
  return kind === "text" ? bytes?.toString() : bytes;
}

/** Node's own decoders skip what they cannot read, which would silently change a transaction. */
function decode(text: string, encoding: "base64" | "hex"): Buffer | undefined {
  const bytes = Buffer.from(text, encoding);
  return bytes.toString(encoding) === (encoding === "hex" ? text.toLowerCase() : text) ? bytes : undefined;
}

function bytesOfQuoted(text: string): Buffer | undefined {
  const value = text.startsWith('"') ? parseJson(text) : undefined;
  return typeof value === "string" ? Buffer.from(value) : undefined;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
