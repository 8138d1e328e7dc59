const KEY = "token";

/** The token lasts as long as the tab, and is shown to no other origin. */
export function storedToken(): string {
  return sessionStorage.getItem(KEY) ?? "";
}

export function storeToken(token: string): void {
  sessionStorage.setItem(KEY, token);
}

/** A link can carry the token as `#token=…`, which browsers never send. It is then taken out of the address bar. */
export function takeTokenFromAddress(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get(KEY);
  if (token === null) return;
  storeToken(token);
  history.replaceState(null, "", location.pathname);
}
