import { expect, test } from "vitest";
import { modelled, modelledKey } from "../../src/hosts/simulator/modelled.js";
import { messageSigner } from "../../src/wire/signing.js";
import { chainId, committee, replicas } from "../support/replicas.js";

test("a node that no longer hears a faulty peer still takes its relayed vote, without which it cannot leave the round", async () => {
  const net = await replicas();
  const faulty = committee.proposer(1, 0);
  const [victim, unaware, ...others] = [0, 1, 2, 3, 4, 5].filter((node) => node !== faulty);
  const sign = messageSigner(chainId, modelled.signer({ publicKey: modelledKey(faulty) }));
  net.crash(faulty);
  net.submit(victim, "a");

  // Four nodes vote nil on a block that is too large to be passed on. All but one of those also get a fifth vote.
  const block = Buffer.alloc(70_000);
  block.writeUInt16BE(faulty, 4);
  const proposal = { type: "proposal", from: faulty, round: 0, id: modelled.hash(block), validRound: -1 };
  net.send(faulty, [victim, ...others], sign(1, proposal, block));
  net.send(faulty, [unaware, ...others], sign(1, { type: "precommit", from: faulty, round: 0, id: "22".repeat(32) }));

  // From then on, it keeps its own budget at the victim overdrawn.
  const { clock, inbox } = net.nodes[victim];
  function flood() {
    while (inbox.hears(faulty)) inbox.receive(faulty, "malformed");
    clock.after(0.05, flood);
  }
  clock.after(6, flood);
  await net.runFor(300);
  expect(net.nodes[victim].applied).toEqual(["a"]);
});
