import { useEffect, useState, type SubmitEvent } from "react";
import { ask } from "../api/client.ts";
import { ViewerDocument } from "../api/generated.ts";
import { fetchProvider, leaveForProvider, type Provider } from "../session/oidc.ts";
import { setSession } from "../session/session.ts";
import { CopyButton } from "../ui/buttons.tsx";
import { sentence } from "../ui/text.ts";
import { Brand } from "./Header.tsx";

const command = "trail token --user you@example.com \\\n  --org-role admin \\\n  --project '*=admin'";

export function SignIn({ notice }: { notice?: string }) {
  const [provider, setProvider] = useState<Provider | null>();
  const [pasted, setPasted] = useState("");
  const [failure, setFailure] = useState<string>();
  useEffect(() => void fetchProvider().then(setProvider, () => setProvider(null)), []);

  async function tryToken(event: SubmitEvent) {
    event.preventDefault();
    // A terminal may break a long token over lines.
    const token = pasted.replace(/^\s*Bearer\s/i, "").replaceAll(/\s/g, "");
    if (!/^[!-~]+$/.test(token)) return setFailure("That is no token. Paste the whole line that trail token printed.");
    try {
      await ask(ViewerDocument, {}, undefined, { Authorization: `Bearer ${token}` });
      setSession({ token });
    } catch (error) {
      setFailure((error as Error).message);
    }
  }

  const message = failure ?? notice;
  return (
    <main className="sign-in">
      <Brand />
      <div className="card">
        <h1>Sign in</h1>
        {message && (
          <p className="remark bad" role="alert">
            {sentence(message)}
          </p>
        )}
        {provider && (
          <>
            <button
              type="button"
              className="button primary"
              disabled={provider.unavailable}
              onClick={() => void leaveForProvider(provider).catch((error: Error) => setFailure(error.message))}
            >
              Continue with single sign-on
            </button>
            {provider.unavailable && (
              <p className="muted">The server cannot reach {provider.issuer}. Reload in a moment, or use a token.</p>
            )}
            <p className="divider muted">or</p>
          </>
        )}
        <form onSubmit={(event) => void tryToken(event)}>
          <label>
            Token
            <input
              type="password"
              required
              autoComplete="off"
              value={pasted}
              onChange={(event) => setPasted(event.target.value)}
            />
          </label>
          <button className={provider ? "button" : "button primary"}>Sign in with the token</button>
        </form>
        <p className="muted">
          To make one, run this on the server, with the same <code>--data-dir</code> as <code>trail serve</code>:
        </p>
        <div className="raw">
          <CopyButton label="Copy the command" text={command} />
          <pre>{command}</pre>
        </div>
      </div>
    </main>
  );
}
