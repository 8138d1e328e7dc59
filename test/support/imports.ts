import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

/** For each file under `src/`, the files there that it imports: statically, dynamically or for types alone. */
export const IMPORTS = new Map(
  readdirSync("src", { recursive: true, encoding: "utf8" })
    .map((path) => path.replaceAll("\\", "/"))
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => {
      const specifiers = readFileSync(`src/${file}`, "utf8").matchAll(/(?:from |import ?\(?)"(\.[^"]*)\.js"/g);
      return [file, [...specifiers].map(([, path]) => sourceOf(posix.join(posix.dirname(file), path)))];
    }),
);

function sourceOf(path) {
  return existsSync(`src/${path}.tsx`) ? `${path}.tsx` : `${path}.ts`;
}

/** Everything that importing `file` brings in. It includes `file` only if that is part of a circle. */
export function reachableFrom(file) {
  const reached = new Set(IMPORTS.get(file));
  for (const next of reached) for (const imported of IMPORTS.get(next) ?? []) reached.add(imported);
  return [...reached];
}
