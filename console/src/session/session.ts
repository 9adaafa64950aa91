// Who is signed in. A token lives in the tab's session storage, and never in a URL or a cookie.
import { createSignal } from "../ui/signal.ts";
import { acceptProviderReply, explainFailure, isProviderReply, type Tokens } from "./oidc.ts";
import { fetchOpened } from "./opened.ts";
import { forgetRenewals, isDue, newSharing, renewOnce, type Sharing } from "./renewal.ts";
import { recall, remember } from "./storage.ts";

export interface Persona {
  label: string;
  token: string;
}

export interface Session extends Tokens {
  /** The roles that trail demo offers. */
  personas?: Persona[];
  /** The secret from the link that trail open printed. */
  opened?: string;
  /** Set where the token can be renewed. */
  sharing?: Sharing;
}

export interface SignInState {
  /** Changes with the person, but not when a token is renewed. Nothing that was fetched outlives it. */
  serial: number;
  signedIn: boolean;
  /** Why the visitor is signed out, where that was not their own wish. */
  notice?: string;
}

export const signInState = createSignal<SignInState>({ serial: 0, signedIn: false });

let session: Session | null = null;
let renewal: Promise<void> | undefined;

export const currentSession = () => session;

function keep(next: Session | null) {
  session = next;
  remember("sessionStorage", "session", next);
}

export function setSession(next: Session | null, notice?: string): void {
  keep(next?.refreshToken && !next.sharing ? { ...next, sharing: newSharing() } : next);
  signInState.set({ serial: signInState.get().serial + 1, signedIn: next !== null, notice });
}

/** The value of an Authorization header, with the token renewed first if that is due. */
export async function authorization(): Promise<string> {
  const due = session;
  if (due?.sharing && isDue(due)) {
    renewal ??= renewOnce(due, due.sharing)
      .then((tokens) => void (session === due && keep({ ...tokens, sharing: due.sharing })))
      // The old token serves until the gateway refuses it.
      .catch(() => {})
      .finally(() => (renewal = undefined));
    await renewal;
  }
  return `Bearer ${session?.token ?? ""}`;
}

/** Ends the session, unless it has moved on from the token that the gateway refused. */
export function endRefusedSession(refused: string, reason: string): void {
  if (session && refused === `Bearer ${session.token}`) setSession(null, `You were signed out: ${reason}`);
}

// Open tabs lend their session to a new one, so that a shared link opens signed in.
type TabMessage = { kind: "ask" } | { kind: "lend"; session: Session } | { kind: "sign-out" };
const tabs = new BroadcastChannel("trailkeep.session");
const tellTabs = (message: TabMessage) => tabs.postMessage(message);
const lendingTime = 150;

export function signOut(): void {
  setSession(null);
  tellTabs({ kind: "sign-out" });
  void forgetRenewals();
}

function listenToTabs() {
  tabs.addEventListener("message", ({ data }: MessageEvent<TabMessage>) => {
    if (data.kind === "sign-out") setSession(null);
    if (data.kind === "ask" && session) tellTabs({ kind: "lend", session });
    if (data.kind === "lend" && signInState.get().serial === 0) setSession(data.session);
  });
}

async function demoSession(secret: string): Promise<Session> {
  const response = await fetch("/demo/personas", { headers: { Authorization: `Bearer ${secret}` } });
  const personas = response.ok ? ((await response.json()) as Persona[]) : [];
  if (!personas[0]) throw new Error("no personas");
  return { token: personas[0].token, personas };
}

async function openedSession(secret: string): Promise<Session> {
  const [first] = (await fetchOpened(secret)).organizations;
  if (!first) throw new Error("no organizations");
  return { token: first.token, opened: secret };
}

/** Signs in by the link that trail demo or trail open printed, if the address is one. */
async function enterByLink(): Promise<boolean> {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const command = fragment.has("open") ? "open" : "demo";
  const secret = fragment.get(command);
  if (secret === null) return false;
  history.replaceState(null, "", location.pathname + location.search);
  try {
    setSession(await (command === "open" ? openedSession : demoSession)(secret));
  } catch {
    const link = command === "open" ? "link" : "demo link";
    setSession(
      null,
      `This ${link} does not work here. Open the one that trail ${command} printed when it last started.`,
    );
  }
  return true;
}

/** Finds the session that the page starts with. */
export async function restoreSession(): Promise<void> {
  listenToTabs();
  addEventListener("hashchange", () => void enterByLink());
  if (await enterByLink()) return;
  if (isProviderReply(new URLSearchParams(location.search))) {
    return acceptProviderReply().then(setSession, (error: unknown) =>
      setSession(null, `The sign-in failed: ${explainFailure(error)}.`),
    );
  }
  const stored = recall<Session>("sessionStorage", "session");
  if (stored) return setSession(stored);
  tellTabs({ kind: "ask" });
  await new Promise((resolve) => setTimeout(resolve, lendingTime));
}
