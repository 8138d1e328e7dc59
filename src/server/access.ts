/**
 * Who may use a server. Any program that can reach the port may, but a browser also reaches it on behalf of every page
 * that its user opens. These checks keep those pages out.
 */
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import type { AccessOptions } from "./listen-options.js";

const BROWSER = /AppleWebKit|Gecko\/|Trident\//;

export class Access {
  /** The ports of this server's own pages. */
  readonly ownPorts = new Set<number>();

  constructor(private readonly options: AccessOptions) {}

  get needsToken(): boolean {
    return this.options.token !== undefined;
  }

  /** Why the request is refused, if it is. */
  refusal(request: IncomingMessage): string | undefined {
    const { host, origin, "sec-fetch-site": site } = request.headers;
    if (host !== undefined && !this.knowsHost(host))
      return `this server does not go by the name ${JSON.stringify(host)}. Use its address, or allow the name with --allow-host.`;
    if (origin !== undefined) {
      if (this.allowsOrigin(origin, request)) return undefined;
      return `pages from ${JSON.stringify(origin)} may not use this server. Allow them with --allow-origin.`;
    }
    // An image, a script or a link sends no origin.
    if (site === undefined || site === "same-origin" || site === "none" || opensFrontPage(request)) return undefined;
    return "another page made this request. Allow its origin with --allow-origin, and have it use fetch.";
  }

  /**
   * Whether a request that was not refused may also change something. Over plain HTTP to an address other than loopback's
   * own, a browser does not say which page made a GET, so that GET may only read: the page never sees the answer.
   */
  mayWrite({ headers }: IncomingMessage): boolean {
    return "origin" in headers || "sec-fetch-site" in headers || !BROWSER.test(headers["user-agent"] ?? "");
  }

  /** Whether the request may inject faults. The token comes as `Authorization: Bearer <token>`. */
  mayControl(request: IncomingMessage): boolean {
    const { token } = this.options;
    const given = /^Bearer (.+)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
    return this.mayWrite(request) && (token === undefined || timingSafeEqual(digest(given), digest(token)));
  }

  /** A page that has rebound its own name to this machine still sends that name. */
  private knowsHost(host: string): boolean {
    const name = urlOf(`http://${host}`)?.hostname;
    if (name === undefined) return false;
    return name === "localhost" || isIP(name.replace(/^\[|\]$/g, "")) !== 0 || this.options.allowHosts.includes(name);
  }

  private allowsOrigin(origin: string, { headers }: IncomingMessage): boolean {
    const { allowOrigins } = this.options;
    if (allowOrigins.includes("*") || allowOrigins.includes(origin)) return true;
    const [page, server] = [urlOf(origin), urlOf(`http://${headers.host}`)];
    if (page?.protocol !== "http:" || page.hostname !== server?.hostname) return false;
    return page.port === server.port || this.ownPorts.has(Number(page.port));
  }
}

/** Following a link to the dashboard is harmless, since the page that holds the link can neither read nor frame it. */
function opensFrontPage({ method, url, headers }: IncomingMessage): boolean {
  return method === "GET" && url === "/" && headers["sec-fetch-dest"] === "document";
}

function urlOf(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}
