import type { Awaitable } from "../../base/awaitable.js";
import type { Txs } from "../../wire/messages.js";
import type { Decision } from "../interfaces.js";
import type { BundleMembers } from "./exactly-once.js";
import { LocalClient, type LocalClientOptions } from "./local-client.js";
import { TxReceiver, type TxReceiverOptions } from "./tx-receiver.js";
import { TxSender, type TxSenderOptions } from "./tx-sender.js";

export type TxGatewayOptions = Omit<LocalClientOptions, "send"> &
  Omit<TxSenderOptions, "outstanding"> &
  TxReceiverOptions;

/** The way in for transactions that are given to one node only: from its own clients, and from its peers'. */
export class TxGateway {
  private readonly receiver: TxReceiver;
  /** It is made at the first submit, when the chain has been recovered. */
  private client: LocalClient | undefined;

  constructor(private readonly options: TxGatewayOptions) {
    this.receiver = new TxReceiver(options);
  }

  submit(txs: readonly Uint8Array[]): Awaitable<(string | undefined)[]> {
    this.client ??= this.createClient();
    return this.client.submit(txs);
  }

  receive(message: Txs): void {
    this.receiver.receive(message);
  }

  leftOut(sets: readonly BundleMembers[], fault: string | undefined): void {
    this.client?.leftOut(sets, fault);
  }

  settle(decision: Decision): void {
    this.client?.settle(decision);
  }

  jumped(): void {
    this.client?.jumped();
  }

  private createClient(): LocalClient {
    const { options } = this;
    const sender = new TxSender({ ...options, outstanding: () => client.outstanding() });
    const client: LocalClient = new LocalClient({
      ...options,
      send(message) {
        options.mempool.add(message, "local");
        sender.send(message);
        options.added();
      },
    });
    return client;
  }
}
