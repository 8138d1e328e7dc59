import { render } from "preact";
import { App } from "./app.js";
import { takeTokenFromAddress } from "./token.js";

takeTokenFromAddress();
render(<App />, document.body);
