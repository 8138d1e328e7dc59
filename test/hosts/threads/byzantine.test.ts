import { expect, test } from "vitest";
import { cli } from "../../support/cli.js";

test("with too many Byzantine nodes, the check fails and names the height and both blocks", async () => {
  const { code, stdout } = await cli(
    "run",
    "too-many-byzantine",
    "--timeout-propose",
    "30s",
    "--repair-interval",
    "30s",
  );
  const [, first, second] =
    /violation: at height 1, node [05] decided (\w{64}) and node [05] decided (\w{64})/.exec(stdout) ?? [];
  expect({ code, stdout, differ: first !== second }).toMatchObject({ code: 1, differ: true });
});
