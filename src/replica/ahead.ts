import type { Commit, Commits, Signed } from "../wire/messages.js";

/** What has arrived for heights that a replica has yet to open or to apply. The inbox bounds how much that can be. */
export class Ahead {
  private readonly messages = new Map<number, Signed[]>();
  private readonly commits = new Map<number, Commit>();
  private replies: Commits[] = [];

  get hasMessages(): boolean {
    return this.messages.size > 0;
  }

  addMessage(message: Signed): void {
    const waiting = this.messages.get(message.height);
    if (waiting) waiting.push(message);
    else this.messages.set(message.height, [message]);
  }

  takeMessages(height: number): Signed[] {
    const waiting = this.messages.get(height) ?? [];
    this.messages.delete(height);
    return waiting;
  }

  addReply(reply: Commits, fromHeight: number): void {
    for (const commit of reply.commits) if (commit.height >= fromHeight) this.commits.set(commit.height, commit);
    this.replies = [...this.replies.filter(({ from }) => from !== reply.from), reply];
  }

  /** Each peer's last. */
  takeReplies(): Commits[] {
    return this.replies.splice(0);
  }

  commitAt(height: number): Commit | undefined {
    return this.commits.get(height);
  }

  decided(height: number): void {
    this.commits.delete(height);
  }

  jumpedTo(height: number): void {
    this.replies = [];
    for (const byHeight of [this.messages, this.commits])
      for (const passed of byHeight.keys()) if (passed <= height) byHeight.delete(passed);
  }
}
