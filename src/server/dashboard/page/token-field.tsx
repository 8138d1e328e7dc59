import { storedToken, storeToken } from "./token.js";

export function TokenField() {
  return (
    <label class="card token">
      Token, which the controls need
      <input
        type="password"
        autocomplete="off"
        defaultValue={storedToken()}
        onInput={(event) => storeToken(event.currentTarget.value.trim())}
      />
    </label>
  );
}
