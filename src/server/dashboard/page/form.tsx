import type { ComponentChildren } from "preact";

/** Gives the text in the form's field of that name. */
export type Fields = (name: string) => string;

/** One line of fields and buttons. Enter in a field is its first button. */
export function Form({ submit, children }: { submit(fields: Fields): void; children: ComponentChildren }) {
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const data = new FormData(event.currentTarget);
        submit((name) => String(data.get(name) ?? ""));
      }}
    >
      {children}
    </form>
  );
}

interface TextFieldProps {
  readonly label: string;
  readonly name: string;
  readonly initial: string;
}

export function TextField({ label, name, initial }: TextFieldProps) {
  return (
    <label class="grows">
      {label}
      <input name={name} defaultValue={initial} autocomplete="off" autocapitalize="off" spellcheck={false} />
    </label>
  );
}

interface NodeFieldProps {
  readonly label: string;
  readonly nodes: number;
  /** The name of the choice that picks no one node. */
  readonly none: string;
}

export function NodeField({ label, nodes, none }: NodeFieldProps) {
  return (
    <label>
      {label}
      <select name="node">
        <option value="">{none}</option>
        {Array.from({ length: nodes }, (_, node) => (
          <option key={node}>{node}</option>
        ))}
      </select>
    </label>
  );
}

export function chosenNode(fields: Fields): number | undefined {
  return fields("node") === "" ? undefined : Number(fields("node"));
}
