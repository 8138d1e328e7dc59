import { readFileSync, writeFileSync } from "node:fs";

/** Values by section and key. The keys above the first section are in the section "". */
export type Settings = Record<string, Record<string, string | number | boolean | readonly string[]>>;

/**
 * Changes a configuration file that a peer's binary has written. A `known` key must be there already, since a setting
 * that a release has renamed would otherwise be ignored in silence. The `added` keys are set whether or not they are.
 */
export function editToml(path: string, known: Settings, added: Settings = {}): void {
  const parts = readFileSync(path, "utf8").split(/^(?=[ \t]*\[[\w.]+\][ \t]*$)/m);
  const sections = new Map(parts.map((text) => [/^[ \t]*\[([\w.]+)\]/.exec(text)?.[1] ?? "", text]));
  for (const settings of [known, added]) {
    for (const [section, values] of Object.entries(settings)) {
      let text = sections.get(section) ?? `[${section}]\n`;
      for (const [key, value] of Object.entries(values)) {
        const old = new RegExp(`^[ \\t]*${key} *= *(\\[[^\\]]*\\]|.*)`, "m");
        const line = `${key} = ${JSON.stringify(value)}`;
        if (old.test(text)) text = text.replace(old, () => line);
        else if (settings === added) text += `\n${line}\n`;
        else
          throw new Error(
            `this release has no setting ${key} in [${section}]. See docs/performance.md for one that has.`,
          );
      }
      sections.set(section, text);
    }
  }
  writeFileSync(path, [...sections.values()].join("\n"));
}
