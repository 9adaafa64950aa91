import { Component, type ReactNode } from "react";
import { signInState } from "../session/session.ts";
import { useSignal } from "../ui/signal.ts";
import { Notice } from "../ui/states.tsx";
import { SignIn } from "./SignIn.tsx";

/** Shows its children to whoever is signed in, and starts them afresh for each new person. */
export function Gate({ children }: { children: ReactNode }) {
  const { serial, signedIn, notice } = useSignal(signInState);
  return <Guard key={serial}>{signedIn ? children : <SignIn notice={notice} />}</Guard>;
}

/** Without it, a fault in drawing would leave a blank page. */
class Guard extends Component<{ children: ReactNode }, { fault?: unknown }> {
  override state: { fault?: unknown } = {};

  static getDerivedStateFromError = (fault: unknown) => ({ fault });

  override render() {
    if (!this.state.fault) return this.props.children;
    return (
      <Notice icon="warning" title="The console ran into a fault" alert>
        <pre>{String(this.state.fault)}</pre>
        <a className="button" href="/">
          Start again
        </a>
      </Notice>
    );
  }
}
